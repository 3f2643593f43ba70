"""Solving the dispatch model again with the same solver object, after a change to its data."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.instances import with_suffixes
from benchmarks.timing.runs import agree, timed, warm_up
from benchmarks.timing.tables import Table
from models import dispatch
from pyomo_surrogate import report

SIZE = 20_000
# The data change this many times, and the median time counts.
REPEATS = 5
# The share of the data that move, and the most by which each does, up or down.
SHARE, MOVE = 0.01, 0.1

Change = Callable[[Any, np.random.Generator], None]


@dataclass(frozen=True)
class Solves:
    """The first solve, then each re-solve. HiGHS's core is not timed."""

    whole: list[float]
    core: list[float]
    objectives: list[float]


def _move_limits(model: Any, rng: np.random.Generator) -> None:
    _move(list(model.demand.values()), model.nconstraints(), rng)


def _move_costs(model: Any, rng: np.random.Generator) -> None:
    _move(list(model.price.values()), model.nvariables(), rng)


def _raise_demand(model: Any, rng: np.random.Generator) -> None:
    for demand in model.demand.values():
        demand.value *= 1.01


def _move(params: list[Any], out_of: int, rng: np.random.Generator) -> None:
    for k in rng.choice(len(params), max(round(SHARE * out_of), 1), replace=False):
        params[k].value *= 1 + rng.uniform(-MOVE, MOVE)


# Each with the most that its re-solve's core may take of the first solve's.
CHANGES: dict[str, tuple[Change, float]] = {
    "1% of the right-hand sides move": (_move_limits, 0.15),
    "1% of the costs move": (_move_costs, 0.15),
    "all demand rises 1%": (_raise_demand, 0.3),
}


def run(settings: Settings) -> list[Figure]:
    size, figures = settings.sized(SIZE), []
    columns = "first core (s)", "core again (s)", "solve() again (s)", "highs again (s)"
    table = Table(f"Solving dispatch again, at {size:,} variables", "change", *columns)
    for name, (change, most) in CHANGES.items():
        ours, theirs = (_solves(solver, size, change) for solver in ("surrogate", "highs"))
        core, whole, peer = (median(times[1:]) for times in (ours.core, ours.whole, theirs.whole))
        table.add(name, ours.core[0], core, whole, peer)
        right, work = agree(ours.objectives, theirs.objectives), f"a re-solve after {name}"
        figures += [
            Figure(f"{work}, its core / the first's", core / ours.core[0], right, most=most),
            Figure(f"{work} / that of highs", whole / peer, right, most=1),
        ]
    return figures


def _solves(name: str, size: int, change: Change) -> Solves:
    warm_up(name)
    model, solver = _with_mutable_costs(dispatch.build(size)), pyo.SolverFactory(name)
    rng, solves = np.random.default_rng(0), Solves([], [], [])
    for _ in range(1 + REPEATS):
        seconds, results = timed(lambda: solver.solve(model))
        solves.whole.append(seconds)
        solves.objectives.append(pyo.value(model.cost))
        if name == "surrogate":
            solves.core.append(report(model, results).summary["solve_seconds"])
        change(model, rng)
    return solves


def _with_mutable_costs(model: Any) -> Any:
    """Give each plant a price for each hour. That of lost load stays."""
    terms = generate_standard_repn(model.cost.expr)
    cost = pyo.ComponentMap(zip(terms.linear_vars, terms.linear_coefs, strict=True))
    prices = {key: cost[output] for key, output in model.generate.items()}
    model.price = pyo.Param(model.bus, model.hour, initialize=prices, mutable=True)
    model.cost.expr = sum(
        model.price[key] * output + cost[model.shed[key]] * model.shed[key]
        for key, output in model.generate.items()
    )
    return with_suffixes(model)


if __name__ == "__main__":
    main(__doc__, run)
