"""Slopes that hide along a valley of the objective, where its walls are steep.

A slope is excused the rounding of Qx, which far out exceeds the linear costs. But along the
valley Q adds nothing, so an LP without Q tells whether the objective still falls.
"""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.outcome import Optimum, Ray
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.auxiliary import straight
from pyomo_surrogate.core.proof.verify import TERM_MARGIN, Verifier
from pyomo_surrogate.core.quadratic_cost import QuadraticCost, Squares
from pyomo_surrogate.core.search.context import Context
from pyomo_surrogate.core.search.verdict import find_verdict

# Prices that miss zero by less than these shares of the least and of the mean linear cost hide no
# slope: neither one cost, nor the difference of two.
OF_LEAST, OF_MEAN = 1e-5, 1e-9
# Where they miss by more than this share of the least, the LP must show that they hide none.
FELT = 1e-3
# A square whose slope is below this many times the miss is no wall of the valley.
GENTLE = 1e3


def falling_column(lp: LinearProgram, point: Point, gap: float, context: Context) -> int | None:
    """A column with a price, if a move along a valley gains more than `gap`."""
    quadratic, x = lp.quadratic, point.x
    if quadratic is None or (quadratic.coupling is None and quadratic.squares is None):
        return None
    price = lp.matrix.T.residual(lp.gradient(x), point.y)
    misses = np.abs(price) * (quadratic.linked & (x != np.where(price > 0, lp.lower, lp.upper)))
    miss = misses[column := int(misses.argmax())]
    walls, floor = _split(quadratic, GENTLE * miss / (1 + np.abs(x).max()))
    slopes = floor.gradient(lp.cost, x) if floor else lp.cost
    costs = np.abs(slopes[(slopes != 0) & (lp.lower != lp.upper)])
    if not len(costs) or miss <= min(OF_LEAST * costs.min(), OF_MEAN * costs.sum() / len(costs)):
        return None
    for steep, gentle in [(quadratic, None)] + [(walls, floor)] * bool(floor):
        gain = _gain(lp, x, steep, gentle, context)
        if miss > FELT * costs.min() if gain is None else gain > gap:
            return column
    return None


def _split(quadratic: QuadraticCost, gentle: float) -> tuple[QuadraticCost, QuadraticCost | None]:
    """The walls, and the squares that curve less than `gentle`, if there are any."""
    diagonal, coupling, squares = quadratic.diagonal, quadratic.coupling, quadratic.squares
    is_alone = coupling.row_lengths == 0 if coupling else True
    slight = np.where(is_alone & (diagonal < gentle), diagonal, 0.0)
    steep, flat = squares, None
    if (
        squares
        and (is_flat := squares.weights * squares.matrix.largest_in_rows() ** 2 < gentle).any()
    ):
        steep, flat = (_some(squares, np.flatnonzero(each)) for each in (~is_flat, is_flat))
    if flat is None and not slight.any():
        return quadratic, None
    return QuadraticCost(diagonal - slight, coupling, steep), QuadraticCost(slight, None, flat)


def _some(squares: Squares, rows: np.ndarray) -> Squares | None:
    if not len(rows):
        return None
    return Squares(squares.matrix.take_rows(rows), squares.shifts[rows], squares.weights[rows])


def _gain(
    lp: LinearProgram,
    x: FloatArray,
    walls: QuadraticCost,
    floor: QuadraticCost | None,
    context: Context,
) -> float | None:
    """Of the best move towards the LP's optimum. None if the LP proves nothing."""
    context.journal.say("verify", "looking along the valleys of the objective")
    slope = floor.gradient(lp.cost, x) if floor else lp.cost
    values, (lower, upper) = lp.values(x), lp.bounds
    is_equation = lower == upper
    steps = lp.with_bounds(
        np.where(is_equation, 0.0, np.minimum(lower - values, 0.0)),
        np.where(is_equation, 0.0, np.maximum(upper - values, 0.0)),
        cost=slope,
        offset=0.0,
        quadratic=walls,
    )
    options = replace(context.options, method="auto", solution="vertex", duals="any", trace=False)
    found = find_verdict(Verifier(straight(steps)), Context.silent(options, context.budget))
    if isinstance(found, Ray):
        step, longest = found.direction, np.inf
    elif isinstance(found, Optimum):
        step, longest = found.point.x, 1.0
    else:
        return None
    if (fall := -(slope @ step) - TERM_MARGIN * (np.abs(slope) @ np.abs(step))) <= 0:
        return 0.0
    bend = floor.value(step) + floor.value(-step) - 2 * floor.value(0 * step) if floor else 0.0
    return float(fall * min(longest, fall / bend) / 2 if bend > 0 else fall * longest)
