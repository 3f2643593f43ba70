"""Whole loops, edits and all, each on one solver object, beside the same loop on `highs`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.runs import agree, timed, warm_up
from benchmarks.timing.tables import Table
from models import cutting_stock, portfolio

WINDOW, STORES, SHIFTS = 168, 4, 100
ASSETS, CUTS = 50, 200
ORDERS = 40
SCENARIOS, TARGETS = 1000, 50

# A loop takes a solver, and returns those of its objectives that no choice among optima can alter.
Loop = Callable[[Any], list[float]]


def rolling_horizon(settings: Settings) -> tuple[Any, Loop]:
    """A site plans its batteries for a week, carries out the first hours, and plans again."""
    rng, shifts, step = np.random.default_rng(0), settings.sized(SHIFTS) + 1, 6
    daily = np.sin(np.arange(WINDOW + step * shifts) * np.pi / 12)
    prices = (50 + 20 * daily + rng.normal(0, 6, len(daily))).tolist()
    loads = (60 + 15 * daily + rng.normal(0, 3, len(daily))).tolist()
    efficiency = np.linspace(0.85, 0.97, STORES).tolist()

    m = pyo.ConcreteModel()
    m.hour, m.store = pyo.RangeSet(0, WINDOW - 1), pyo.RangeSet(0, STORES - 1)
    m.price, m.need = (pyo.Param(m.hour, initialize=0, mutable=True) for _ in range(2))
    m.opening = pyo.Param(m.store, initialize=0, mutable=True)
    m.buy = pyo.Var(m.hour, bounds=(0, 90))
    m.charge, m.draw = (pyo.Var(m.store, m.hour, bounds=(0, 10)) for _ in range(2))
    m.level = pyo.Var(m.store, m.hour, bounds=(0, 40))
    m.cost = pyo.Objective(expr=sum(m.price[t] * m.buy[t] for t in m.hour))

    @m.Constraint(m.hour)
    def supply(m, t):
        return m.buy[t] + sum(m.draw[s, t] - m.charge[s, t] for s in m.store) == m.need[t]

    @m.Constraint(m.store, m.hour)
    def storage(m, s, t):
        # Each store leaks at its own rate, so that the best plan is unique.
        before = (0.999 - 0.001 * s) * (m.level[s, t - 1] if t else m.opening[s])
        return m.level[s, t] == before + efficiency[s] * m.charge[s, t] - m.draw[s, t]

    def loop(solver: Any) -> list[float]:
        costs = []
        for now in range(0, step * shifts, step):
            for s in m.store:
                m.opening[s] = m.level[s, step - 1].value if now else 0
            for t in m.hour:
                m.price[t], m.need[t] = prices[now + t], loads[now + t]
            costs.append(_optimum(solver, m))
        return costs

    return m, loop


def cuts(settings: Settings) -> tuple[Any, Loop]:
    """The portfolio of least variance, by Kelley's method: each round adds one tangent."""
    returns = np.random.default_rng(0).normal(0, 20, (2 * ASSETS, ASSETS))
    covariance = np.cov(returns.T)

    m = pyo.ConcreteModel()
    m.weight = pyo.Var(range(ASSETS), bounds=(0, 0.2), initialize=0)
    m.variance = pyo.Var(within=pyo.NonNegativeReals)
    m.budget = pyo.Constraint(expr=sum(m.weight.values()) == 1)
    m.tangents = pyo.ConstraintList()
    m.risk = pyo.Objective(expr=m.variance)

    def loop(solver: Any) -> list[float]:
        _optimum(solver, m)
        for _ in range(settings.sized(CUTS)):
            at = np.array([weight.value for weight in m.weight.values()])
            slope = (2 * covariance @ at).tolist()
            tangent = sum(slope[i] * m.weight[i] for i in m.weight) - float(at @ covariance @ at)
            m.tangents.add(m.variance >= tangent)
            _optimum(solver, m)
        # The early rounds have many optima, so each solver goes on to make cuts of its own.
        return []

    return m, loop


def column_generation(settings: Settings) -> tuple[Any, Loop]:
    m = cutting_stock.build(settings.sized(ORDERS) + 3)

    def loop(solver: Any) -> list[float]:
        cutting_stock.generate_patterns(m, solver)
        return [pyo.value(m.total)]

    return m, loop


def frontier(settings: Settings) -> tuple[Any, Loop]:
    """The least tail risk for each of a range of target returns."""
    m = portfolio.build(settings.sized(SCENARIOS))

    def risk(solver: Any, target: float) -> float:
        m.target = target
        return _optimum(solver, m)

    targets = np.linspace(0.035, 0.09, settings.sized(TARGETS) + 1).tolist()
    return m, lambda solver: [risk(solver, target) for target in targets]


LOOPS = {
    "a rolling horizon": rolling_horizon,
    f"{CUTS} rounds of cuts": cuts,
    "cutting stock by column generation": column_generation,
    "a frontier": frontier,
}


def run(settings: Settings) -> list[Figure]:
    table, figures = Table("Whole loops", "loop", "surrogate (s)", "highs (s)", "ratio"), []
    for name, prepare in LOOPS.items():
        (ours, answers, model), (peer, expected, _) = (
            _timed_loop(solver, *prepare(settings)) for solver in ("surrogate", "highs")
        )
        # Where the two loops went different ways, only a fresh solve can check our last answer.
        last = _objective(model)
        right = agree([*answers, last], [*expected, _optimum(pyo.SolverFactory("highs"), model)])
        table.add(name, ours, peer, ours / peer)
        figures.append(Figure(f"{name} / highs", ours / peer, right, most=0.5))
    return figures


def _timed_loop(name: str, model: Any, loop: Loop) -> tuple[float, list[float], Any]:
    warm_up(name)
    solver = pyo.SolverFactory(name)
    if name == "highs":
        # It would print a line whenever the objective gains a variable.
        solver.options["output_flag"] = False
    return *timed(partial(loop, solver)), model


def _optimum(solver: Any, model: Any) -> float:
    pyo.assert_optimal_termination(solver.solve(model))
    return _objective(model)


def _objective(model: Any) -> float:
    return pyo.value(next(model.component_data_objects(pyo.Objective)))


if __name__ == "__main__":
    main(__doc__, run)
