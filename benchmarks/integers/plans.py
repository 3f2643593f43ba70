"""Whole `solve()` calls on integer models, beside `highs`: tiny ones, and a rolling one."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.runs import timed
from benchmarks.timing.tables import Table
from models import unit_commitment

KNAPSACKS, ITEMS = 40, 20
ROLLS, COMMITMENT_SIZE, HOURS_PER_ROLL = 20, 600, 1
# Each side may miss the optimum by its gap.
AGREEMENT = 2e-4


def knapsacks(solver: str, settings: Settings) -> tuple[float, list[float]]:
    """Each with a new solver object."""
    models = [_knapsack(seed) for seed in range(settings.sized(KNAPSACKS))]
    return timed(lambda: [_optimum(pyo.SolverFactory(solver), model) for model in models])


def rolling_commitment(solver: str, settings: Settings) -> tuple[float, list[float]]:
    """One solver object follows the demand as it moves on by the hour."""
    model, reused = (
        unit_commitment.build(settings.sized(COMMITMENT_SIZE)),
        pyo.SolverFactory(solver),
    )
    demand, rng = np.array([need.value for need in model.demand.values()]), np.random.default_rng(0)

    def roll(turn: int) -> float:
        moved = np.roll(demand, -HOURS_PER_ROLL * turn) * rng.normal(1, 0.01, len(demand))
        model.demand.store_values(dict(enumerate(moved.round().tolist())))
        return _optimum(reused, model)

    return timed(lambda: [roll(turn) for turn in range(settings.sized(ROLLS) + 1)])


WORK = {
    f"a knapsack of {ITEMS} items": (knapsacks, 0.3),
    f"a unit commitment, solved again {ROLLS} times": (rolling_commitment, 0.5),
}


def run(settings: Settings) -> list[Figure]:
    table, figures = (
        Table("Integer models, the whole call", "work", "surrogate (s)", "highs (s)"),
        [],
    )
    for solver in ("surrogate", "highs"):
        _optimum(pyo.SolverFactory(solver), _knapsack(KNAPSACKS))
    for name, (work, target) in WORK.items():
        (ours, answers), (peer, expected) = (
            work(solver, settings) for solver in ("surrogate", "highs")
        )
        table.add(name, ours, peer)
        right = bool(np.allclose(answers, expected, rtol=AGREEMENT))
        figures.append(Figure(f"{name} / highs", ours / peer, right, most=target))
    return figures


def _knapsack(seed: int) -> Any:
    weights, worths = np.random.default_rng(seed).integers(10, 100, (2, ITEMS)).tolist()
    m = pyo.ConcreteModel()
    m.take = pyo.Var(range(ITEMS), domain=pyo.Binary)
    m.fits = pyo.Constraint(expr=sum(weights[i] * m.take[i] for i in m.take) <= sum(weights) // 2)
    m.worth = pyo.Objective(expr=sum(worths[i] * m.take[i] for i in m.take), sense=pyo.maximize)
    return m


def _optimum(solver: Any, model: Any) -> float:
    # `highs` has no duals for a model with integers, and raises if it is asked for them.
    model.del_component("dual")
    pyo.assert_optimal_termination(solver.solve(model))
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


if __name__ == "__main__":
    main(__doc__, run)
