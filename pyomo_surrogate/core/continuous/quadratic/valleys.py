"""Slopes that hide along a valley of the objective, where its walls are steep.

A slope is excused the rounding of Qx, which far out exceeds the linear costs. But along the
valley Q adds nothing, so an LP without Q tells whether the objective still falls.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.continuous.accuracy.doubts import NEARBY_TOLERANCES
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.continuous.quadratic.collinear import (
    DEPENDENT,
    SHORTEST_BLOCK,
    Axes,
    as_fitted,
    block_axes,
    faint_axes,
    has_few_columns,
    rows_as_squares,
)
from pyomo_surrogate.core.continuous.quadratic.face import quadratic_face
from pyomo_surrogate.core.outcome import Optimum, Ray
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.auxiliary import straight
from pyomo_surrogate.core.proof.verify import TERM_MARGIN, Verifier, bound_of_dual
from pyomo_surrogate.core.quadratic_cost import QuadraticCost, Squares

# Duals that miss zero by less than these shares of the least and of the mean linear cost hide no
# slope: neither one cost, nor the difference of two.
OF_LEAST, OF_MEAN = 1e-5, 1e-9
# Where they miss by more than this share of the least, the LP must show that they hide none.
FELT = 1e-3
# A square whose slope is below this many times the miss is no wall of the valley.
GENTLE = 1e6
# A second solve is damped to steps of about this share of the values, whose rounding is slight.
LONGEST_STEP = 1e-3
# A second solve, seen from the point, may gain this many gaps: the point itself is rounded.
ROUNDED_GAPS = 10


# A run on a QP, without this check. It gives the optimum, or else its last point.
Search = Callable[[Problem], Point | None]


class Descent(NamedTuple):
    # The column whose dual misses zero most.
    column: int
    # A better point, if the valley has an end that is known.
    x: FloatArray | None = None
    # Its duals, where they differ.
    y: FloatArray | None = None


def valley_descent(
    verifier: Verifier,
    optimum: Optimum,
    gap: float,
    solve: Search,
    search: Search,
    context: Context,
) -> Descent | None:
    """None if no move along a valley gains more than `gap`. `solve` gives only optima."""
    lp, point = verifier.lp, optimum.point
    if (quadratic := lp.quadratic) is None:
        return None
    if (descent := _gain_through_rows(lp, optimum, gap)) or not quadratic.linked.any():
        return descent
    along_floor = partial(_along_floor, lp, optimum, gap, search, context)
    if quadratic.squares is None:
        return along_floor(must_solve=False)
    is_held = clearly_held(verifier, point, context.options.tolerance)
    # A linear cost is followed more surely by the LP, so that goes first.
    has_products = quadratic.coupling is not None
    descent = along_floor(must_solve=has_products) or axial_descent(lp, point, is_held, gap, solve)
    if descent or has_few_columns(quadratic, ~is_held[: lp.columns]):
        return descent
    blocks = block_axes(quadratic, ~is_held[: lp.columns])
    if descent := _gain_along(blocks, lp, point, is_held, gap):
        return descent
    return None if has_products or lp.cost.any() else along_floor(must_solve=True)


def clearly_held(verifier: Verifier, point: Point, tolerance: float) -> BoolArray:
    """The columns and rows that are fixed, or on a bound whose dual is more than rounding."""
    face = quadratic_face(verifier, point, tolerance)
    return (face.has_dual & (face.at_lower | face.at_upper)) | np.equal(*verifier.lp.bounds)


def axial_descent(
    lp: Problem, point: Point, is_held: BoolArray, gap: float, search: Search
) -> Descent | None:
    """For squares with faint directions: a second solve in which none is faint.

    A `gap` of zero asks for the step, from a point that need not be feasible.
    """
    assert lp.quadratic
    if (axes := faint_axes(lp.quadratic, ~is_held[: lp.columns])) is None:
        return None
    x, y = point.x, point.y * is_held[lp.columns :]
    if _may_gain_unseen(lp, point, axes, gap):
        return Descent(int(axes.blurred[0]))
    duals = lp.matrix.T.residual(lp.gradient(x), y)
    slopes = axes.slopes(duals)
    column = int(axes.columns[np.abs(duals * x)[axes.columns].argmax()])
    # So far out, what the verifier excuses a row as rounding may have a dual that is felt.
    limits, _ = bound_of_dual(y, lp.row_lower, lp.row_upper)
    if gap and abs(y @ lp.matrix.residual(limits, x)) > NEARBY_TOLERANCES * gap:
        return Descent(column)
    # No step gains more than it would without any rows or bounds.
    if (unit := float(np.linalg.norm(slopes))) ** 2 / 2 <= ROUNDED_GAPS * gap:
        return None
    steps = _steps(lp, x, duals, lp.quadratic, unit)
    steps = steps.with_bounds(*(np.where(is_held, 0.0, side) for side in steps.bounds))
    in_axes = axes.in_axes(steps, slopes / unit)
    if (found := _unhindered_step(in_axes) or search(in_axes)) is None:
        return Descent(column)
    if abs(in_axes.objective(found.x)) * unit**2 <= ROUNDED_GAPS * gap:
        return None
    moved = np.clip(x + unit * axes.restore(found.x), lp.lower, lp.upper)
    return Descent(column, moved, y + unit * found.y[: lp.rows])


def _unhindered_step(in_axes: Problem) -> Point | None:
    """The optimum without rows and bounds, if none of them is in its way."""
    values, (lower, upper) = in_axes.values(-in_axes.cost), in_axes.bounds
    is_feasible = ((lower <= values) & (values <= upper)).all()
    return Point(-in_axes.cost, np.zeros(in_axes.rows)) if is_feasible else None


def _gain_through_rows(lp: Problem, optimum: Optimum, gap: float) -> Descent | None:
    """For a fit whose residuals are variables, so that its columns are in rows and not squares."""
    assert lp.quadratic
    point = optimum.point
    if lp.rows < SHORTEST_BLOCK:
        return None
    is_free = (lp.lower < point.x) & (point.x < lp.upper) & ~lp.quadratic.linked
    if not (squares := rows_as_squares(lp, point, is_free, ROUNDED_GAPS * gap)):
        return None
    is_held = np.append(~is_free, point.y != 0)
    # A fit has a trend in more rows than it has coefficients. Other rows pin their columns.
    lengths = squares.squares.matrix.T.row_lengths if squares.squares else np.zeros(0)
    is_tall = np.count_nonzero(lengths) <= lengths.max(initial=0)
    longest = filter(None, [faint_axes(squares, is_free)] if is_tall else [])
    found = _gain_along(longest, lp, point, is_held, gap)
    blocks = (as_fitted(axes, lp, is_free) for axes in block_axes(squares, is_free))
    return found or _gain_along(blocks, lp, point, is_held, gap)


def _gain_along(
    blocks: Iterable[Axes], lp: Problem, point: Point, is_held: BoolArray, gap: float
) -> Descent | None:
    """A column of a block that may gain more than `gap` together with the other blocks."""
    duals = lp.matrix.T.residual(lp.gradient(point.x), point.y * is_held[lp.columns :])
    gain = 0.0
    for axes in blocks:
        gain += float((axes.slopes(duals) ** 2).sum()) / 2
        if gain > ROUNDED_GAPS * gap or _may_gain_unseen(lp, point, axes, gap):
            return Descent(int(axes.columns[0]))
    return None


def _may_gain_unseen(lp: Problem, point: Point, axes: Axes, gap: float) -> bool:
    """Whether the blurred columns may go far enough to gain on a slope that floats do not show."""
    assert lp.quadratic
    if not len(axes.blurred) or (value := lp.quadratic.value(point.x)) <= ROUNDED_GAPS * gap:
        return False
    reach = (lp.upper - lp.lower)[axes.blurred] * axes.blurred_lengths
    return bool(DEPENDENT * math.sqrt(value) * reach.max() > gap)


def _along_floor(
    lp: Problem,
    optimum: Optimum,
    gap: float,
    search: Search,
    context: Context,
    *,
    must_solve: bool,
) -> Descent | None:
    """With `must_solve`, the walls may hide a slope of their own, even without a linear cost."""
    quadratic, x, miss = lp.quadratic, optimum.point.x, optimum.errors.stray
    assert quadratic
    walls, floor = _split(quadratic, GENTLE * miss / (1 + np.abs(x).max()))
    slopes = np.abs(lp.cost) + np.abs(floor.gradient(0 * x, x)) if floor else lp.cost
    costs = np.abs(slopes[(slopes != 0) & (lp.lower != lp.upper)])
    may_hide = len(costs) > 0 and miss > min(OF_LEAST * costs.min(), OF_MEAN * costs.mean())
    if not (may_hide or (must_solve and not len(costs))):
        return None
    dual = lp.matrix.T.residual(lp.gradient(x), optimum.point.y)
    dual *= quadratic.linked & (x != np.where(dual > 0, lp.lower, lp.upper))
    column, has_dual = int(np.abs(dual).argmax()), np.flatnonzero(dual)
    valleys = [(quadratic, None)] + [(walls, floor)] * bool(floor)
    for steep, gentle in valleys if may_hide else []:
        if (move := _best_move(lp, x, steep, gentle, context)) is None:
            if miss > FELT * costs.min():
                return Descent(column)
        elif move[0] > gap:
            is_finite = math.isfinite(move[0])
            return Descent(column, np.clip(x + move[1], lp.lower, lp.upper) if is_finite else None)
    # The objective lies above its tangent, so near bounds leave these duals nothing to gain.
    most_gain = dual[has_dual] @ (x - np.where(dual > 0, lp.lower, lp.upper))[has_dual]
    if min(miss * np.abs(x).sum(), most_gain) > gap:
        if (move := _second_solve(lp, quadratic, x, miss, search)) is None:
            return Descent(column)
        if abs(move[0]) > ROUNDED_GAPS * gap:
            return Descent(column, np.clip(x + move[1], lp.lower, lp.upper))
    return None


def _second_solve(
    lp: Problem, quadratic: QuadraticCost, x: FloatArray, unit: float, search: Search
) -> tuple[float, FloatArray] | None:
    """The gain and the step of the QP of steps from x, which has none of the large terms."""
    slope = quadratic.hessian.residual(lp.cost, -x)
    if squares := quadratic.squares:
        slope = squares.matrix.T.residual(slope, -squares.weights * squares.sums(x))
    homogeneous = _without_shifts(quadratic)
    damping = unit / (LONGEST_STEP * (1 + np.abs(x).max()))
    damped = replace(homogeneous, diagonal=homogeneous.diagonal + damping * homogeneous.linked)
    if (found := search(_steps(lp, x, slope, damped, unit))) is None:
        return None
    step = unit * found.x
    return float(-(slope @ step) - homogeneous.value(step)), step


def _steps(
    lp: Problem, x: FloatArray, slope: FloatArray, homogeneous: QuadraticCost, unit: float = 1.0
) -> Problem:
    """The problem of the steps from x, in multiples of `unit`. Rows may stay as they are."""
    values, (lower, upper) = lp.values(x), lp.bounds
    is_equation = lower == upper
    return lp.with_bounds(
        np.where(is_equation, 0.0, np.minimum(lower - values, 0.0) / unit),
        np.where(is_equation, 0.0, np.maximum(upper - values, 0.0) / unit),
        cost=slope / unit,
        offset=0.0,
        quadratic=homogeneous,
    )


def _split(quadratic: QuadraticCost, gentle: float) -> tuple[QuadraticCost, QuadraticCost | None]:
    """The walls, and the squares that curve less than `gentle`, if there are any."""
    diagonal, coupling, squares = quadratic.diagonal, quadratic.coupling, quadratic.squares
    slight = diagonal * (diagonal < gentle)
    if coupling:
        slight[coupling.row_lengths > 0] = 0.0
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


def _best_move(
    lp: Problem,
    x: FloatArray,
    walls: QuadraticCost,
    floor: QuadraticCost | None,
    context: Context,
) -> tuple[float, FloatArray] | None:
    """The gain and the step, towards the LP's optimum. None if the LP proves nothing."""
    context.journal.say("verify", "looking along the valleys of the objective")
    slope = floor.gradient(lp.cost, x) if floor else lp.cost
    steps = _steps(lp, x, slope, walls)
    found = find_verdict(Verifier(straight(steps)), context.inner("vertex"))
    if isinstance(found, Ray):
        step, longest = found.direction, np.inf
    elif isinstance(found, Optimum):
        step, longest = found.point.x, 1.0
    else:
        return None
    if (fall := -(slope @ step) - TERM_MARGIN * (np.abs(slope) @ np.abs(step))) <= 0:
        return 0.0, step
    curvature = 2 * _without_shifts(floor).value(step) if floor else 0.0
    length = min(longest, fall / curvature) if curvature > 0 else longest
    return float(
        length * (fall - length * curvature / 2) if curvature > 0 else length * fall
    ), length * step


def _without_shifts(quadratic: QuadraticCost) -> QuadraticCost:
    squares = quadratic.squares
    return replace(quadratic, squares=squares and replace(squares, shifts=0 * squares.shifts))
