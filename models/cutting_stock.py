"""Cutting stock by column generation: a loop in which the duals say what to add to the model.

Rolls are cut into ordered widths, and there are far too many patterns to list. So the model starts
with a few, and each round adds the pattern that is worth most at the orders' present prices.
"""

from collections import Counter
from typing import Any

import numpy as np
import pyomo.environ as pyo

import pyomo_surrogate

ROLL_WIDTH = 2000
# A pattern costs one roll, and must be worth more by a margin that no solver's tolerance explains.
WORTH_ADDING = 1 + 1e-6


def build(size: int = 100, seed: int = 0) -> pyo.ConcreteModel:
    """Orders of `size` widths, and for each a first pattern that cuts that width alone."""
    rng = np.random.default_rng(seed)
    widths = rng.integers(ROLL_WIDTH // 10, ROLL_WIDTH // 2, size).tolist()

    model = pyo.ConcreteModel("cutting stock")
    model.order = pyo.RangeSet(0, size - 1)
    model.width = pyo.Param(model.order, initialize=dict(enumerate(widths)))
    model.pieces = pyo.Param(model.order, initialize=lambda *_: rng.integers(10, 200).item())

    # The rolls cut to each pattern. The two sums grow as patterns are added.
    model.rolls = pyo.VarList(domain=pyo.NonNegativeReals)
    model.cut = pyo.Expression(model.order, initialize=0)
    model.total = pyo.Objective(expr=0)
    model.demand = pyo.Constraint(model.order, rule=lambda m, i: m.cut[i] >= m.pieces[i])
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    model.patterns = []
    for order, width in enumerate(widths):
        add_pattern(model, {order: ROLL_WIDTH // width})
    return model


def add_pattern(model: pyo.ConcreteModel, pattern: dict[int, int]) -> None:
    """`pattern` says how many pieces of each order one roll gives."""
    rolls = model.rolls.add()
    model.patterns.append(pattern)
    model.total.expr += rolls
    for order, pieces in pattern.items():
        model.cut[order].expr += pieces * rolls


def best_pattern(widths: list[int], prices: list[float]) -> tuple[dict[int, int], float]:
    """The pattern of the greatest worth, and that worth: a knapsack, by dynamic programming."""
    # For each width of roll: the most that it can be worth, and the last piece cut to get that.
    worth, last = np.zeros(ROLL_WIDTH + 1), np.full(ROLL_WIDTH + 1, -1)
    for order, (width, price) in enumerate(zip(widths, prices, strict=True)):
        for _ in range(ROLL_WIDTH // width):
            with_piece = worth[:-width] + price
            last[width:][with_piece > worth[width:]] = order
            worth[width:] = np.maximum(worth[width:], with_piece)
    pattern: Counter[int] = Counter()
    left = ROLL_WIDTH
    while (order := last[left].item()) >= 0:
        pattern[order] += 1
        left -= widths[order]
    return pattern, worth[-1].item()


def generate_patterns(model: pyo.ConcreteModel, solver: Any) -> Any:
    """Add patterns until none is worth a roll, and return the results of the last solve."""
    widths = [model.width[order] for order in model.order]
    while True:
        # The same solver object starts each round from the last one's answer.
        results = solver.solve(model)
        pyo.assert_optimal_termination(results)
        pattern, worth = best_pattern(widths, [model.dual[row] for row in model.demand.values()])
        if worth < WORTH_ADDING:
            return results
        add_pattern(model, pattern)


def main() -> None:
    model = build(8)
    results = generate_patterns(model, pyo.SolverFactory("surrogate"))
    print(pyomo_surrogate.report(model, results))
    print(f"\nPatterns in use, of {len(model.patterns)} tried")
    for rolls, pattern in zip(model.rolls.values(), model.patterns, strict=True):
        if rolls.value > 0:
            cuts = " + ".join(f"{n} × {model.width[order]}" for order, n in pattern.items())
            print(f"{rolls.value:8.2f} rolls of {cuts}")


if __name__ == "__main__":
    main()
