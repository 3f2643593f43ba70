"""Lazy constraints: tours and Benders beside loops of re-solves, and routing beside SCIP."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from statistics import geometric_mean
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.runs import timed, warm_up
from benchmarks.timing.tables import Table
from models import routing

STOPS, CUSTOMERS, DEPOTS, SCENARIOS = (100, 200), 30, 20, 30
SEEDS, GAP = 2, 1e-4
# In the Benders model: the towns, and the price of a unit that no depot serves.
TOWNS, UNSERVED = 50, 600.0


def run(settings: Settings) -> list[Figure]:
    warm_up("surrogate")
    table = Table("Lazy rows beside a loop", "model", "seed", "lazy (s)", "loop (s)", "rounds")
    figures, seeds = [], range(settings.sized(SEEDS))
    for stops in (max(settings.sized(each), 12) for each in STOPS):
        tours = [(routing.build(stops * (stops - 1) // 2, seed, False), subtours) for seed in seeds]
        figures.append(_beside_loop(f"a tour of {stops}", tours, "highs", table, 0.1))
    depots = [benders(max(settings.sized(DEPOTS), 4), seed) for seed in seeds]
    figures.append(_beside_loop("Benders", depots, "surrogate", table, 0.3))
    return figures + _routes(settings) if find_spec("pyscipopt") else figures


def subtours(model: pyo.ConcreteModel) -> Iterator[Any]:
    group = {i: {i} for i in model.place}
    for (i, j), use in model.use.items():
        if use.value > 0.5 and group[i] is not group[j]:
            group.update(dict.fromkeys(joined := group[i] | group[j], joined))
    for part in {id(each): sorted(each) for each in group.values()}.values():
        if 2 * len(part) <= len(group):
            yield sum(model.use[edge] for edge in itertools.combinations(part, 2)) <= len(part) - 1


def benders(depots: int, seed: int) -> tuple[pyo.ConcreteModel, Callable[[Any], Iterator[Any]]]:
    """In each scenario, a town goes to its nearest open depot that has not failed."""
    rng, model = np.random.default_rng(seed), pyo.ConcreteModel()
    sites, towns = (rng.uniform(0, 1000, (count, 2)) for count in (depots, TOWNS))
    km = np.linalg.norm(towns[:, None] - sites, axis=2)
    km = np.where(rng.random((SCENARIOS, 1, depots)) < 0.2, UNSERVED, np.minimum(km, UNSERVED))
    demand = rng.uniform(0, 2, (SCENARIOS, TOWNS))
    model.open = pyo.Var(range(depots), within=pyo.Binary)
    model.later = pyo.Var(range(SCENARIOS), bounds=(0, None))
    rents = sum(rng.uniform(300, 600) * each for each in model.open.values())
    model.cost = pyo.Objective(expr=rents + sum(model.later.values()) / SCENARIOS)

    def cuts(m: pyo.ConcreteModel) -> Iterator[Any]:
        is_open = np.array([each.value > 0.5 for each in m.open.values()])
        nearest = np.where(is_open, km, UNSERVED).min(axis=2)
        savings = (demand[:, :, None] * np.maximum(nearest[:, :, None] - km, 0)).sum(axis=1)
        for k, cost in enumerate((demand * nearest).sum(axis=1).tolist()):
            if m.later[k].value < cost * (1 - 1e-7):
                saved = sum(a * m.open[j] for j, a in enumerate(savings[k].tolist()))
                yield m.later[k] >= cost - saved

    return model, cuts


def _beside_loop(name: str, cases: list[Any], peer: str, table: Table, most: float) -> Figure:
    ratios, is_right = [], True
    for seed, (model, separate) in enumerate(cases):
        objective = next(model.component_objects(pyo.Objective))
        own, results = timed(partial(pyo.SolverFactory("surrogate").solve, model, lazy=separate))
        best = objective()
        theirs, rounds = timed(partial(_loop, model, separate, peer))
        is_right &= pyo.check_optimal_termination(results)
        is_right &= math.isclose(best, objective(), rel_tol=2 * GAP)
        table.add(name, seed, own, theirs, rounds)
        ratios.append(own / theirs)
    work = f"{name}, lazy / a loop on {peer}"
    return Figure(work, geometric_mean(ratios), is_right, most=most)


def _loop(model: pyo.ConcreteModel, separate: Callable[[Any], Any], peer: str) -> int:
    solver, model.found = pyo.SolverFactory(peer), pyo.ConstraintList()
    for rounds in itertools.count(1):
        pyo.assert_optimal_termination(solver.solve(model))
        if not [model.found.add(row) for row in separate(model)]:
            return rounds
    raise AssertionError


def _routes(settings: Settings) -> list[Figure]:
    columns = "seed", "first routes (s)", "seconds", "gap", "SCIP: first routes", "seconds", "gap"
    table, places = Table("Capacitated routing", *columns), max(settings.sized(CUSTOMERS), 8) + 1
    firsts, ratios, is_right = [], [], True
    for seed in range(2 * settings.sized(SEEDS)):
        model, seen = routing.build(places * (places - 1) // 2, seed), []
        functions = {"lazy": routing.overloads, "cuts": routing.overloads, "callback": seen.append}
        solve = partial(pyo.SolverFactory("surrogate").solve, timelimit=settings.time_limit)
        seconds, results = timed(partial(solve, model, **functions))
        firsts.append(next(each.seconds for each in seen if each.has_new_plan))
        bound, (first, theirs, low, high) = results.problem.lower_bound, _by_scip(model, settings)
        is_right &= not any(True for _ in routing.overloads(model))
        is_right &= max(low, bound) <= min(high, model.length()) + 1e-6
        table.add(
            seed, firsts[-1], seconds, 1 - bound / model.length(), first, theirs, 1 - low / high
        )
        ratios.append(seconds / theirs)
    return [
        Figure("routing, the slowest first routes (s)", max(firsts), is_right, most=5),
        Figure("routing, the time / SCIP's", geometric_mean(ratios), is_right),
    ]


def _by_scip(model: pyo.ConcreteModel, settings: Settings) -> tuple[float, float, float, float]:
    """The seconds to its first routes and to its end, its bound and its objective."""
    import pyscipopt as scip

    peer, size, loads = scip.Model(), len(model.place), model.load_of
    use = {
        (i, j): peer.addVar(vtype="I", ub=each.ub, obj=round(math.dist(*model.spots[[i, j]])))
        for (i, j), each in model.use.items()
    }
    for i, row in model.visit.items():
        ends = scip.quicksum(each for edge, each in use.items() if i in edge)
        peer.addCons(ends >= row.lb if row.ub is None else ends == row.ub)

    def crowded(solution: Any = None) -> list[tuple[int, ...]]:
        values = np.zeros((size, size))
        values[np.triu_indices(size, 1)] = [peer.getSolVal(solution, each) for each in use.values()]
        return routing.crowded_groups(values + values.T, loads)

    def enforce(otherwise: Any) -> dict[str, Any]:
        for group in (groups := crowded()):
            inside = scip.quicksum(use[edge] for edge in itertools.combinations(group, 2))
            most = len(group) - routing.vehicles_for(loads[list(group)].sum())
            peer.addCons(inside <= most, removable=True)
        return {"result": scip.SCIP_RESULT.CONSADDED if groups else otherwise}

    class Capacities(scip.Conshdlr):
        def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
            results = scip.SCIP_RESULT
            return {"result": results.INFEASIBLE if crowded(solution) else results.FEASIBLE}

        def consenfolp(self, *_: Any) -> dict[str, Any]:
            return enforce(scip.SCIP_RESULT.FEASIBLE)

        def conssepalp(self, *_: Any) -> dict[str, Any]:
            return enforce(scip.SCIP_RESULT.DIDNOTFIND)

        def conslock(self, constraint: Any, kind: Any, up: int, down: int) -> None:
            for each in use.values():
                peer.addVarLocksType(each, kind, up + down, up + down)

    priorities = {"enfopriority": -1, "chckpriority": -1, "sepafreq": 1, "needscons": False}
    peer.includeConshdlr(Capacities(), "capacities", "", **priorities)
    peer.setParams({"limits/time": settings.time_limit, "limits/gap": GAP, "misc/usesymmetry": 0})
    peer.hideOutput()
    seconds, _ = timed(peer.optimize)
    first = min((peer.getSolTime(each) for each in peer.getSols()), default=math.inf)
    return first, seconds, peer.getDualbound(), peer.getPrimalbound()


if __name__ == "__main__":
    main(__doc__, run)
