"""What an objective that is not quite convex can gain on a point that passes as its optimum."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.continuous.quadratic.convexity.check import (
    DENSE_ENTRIES,
    DENSE_FILL,
    is_convex,
)
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.quadratic_cost import QuadraticCost, Squares
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.tolerances import ROUNDING

# Bounds pass along this many rows, which covers a budget on the sizes of positions.
PASSES = 4
# An equation's square counts with up to this many times the columns' own curvature. More would
# drown the curvature that is in question.
STIFFEST = 100.0


def implied_bounds(lp: Problem) -> tuple[FloatArray, FloatArray]:
    """Of the columns and then the rows, as far as single rows and pairs of rows imply them."""
    matrix, (lower, upper) = lp.matrix, _bounds_from_pairs(lp)
    rows, columns, entries, n = matrix.entry_rows, matrix.index, matrix.value, lp.columns
    for _ in range(PASSES):
        # Each side in turn, as the upper limit of the row or of its negative.
        for sign, limits, others in ((1, upper[n:], lower[n:]), (-1, lower[n:], upper[n:])):
            rises = sign * entries > 0
            least = sign * entries * np.where(rises, lower[columns], upper[columns])
            is_endless = np.isinf(least)
            least[is_endless] = 0.0
            total, endless = (np.bincount(rows, each, lp.rows) for each in (least, is_endless))
            # Beside a bound such as sys.maxsize, the sum has lost the limit's digits.
            total = total - ROUNDING * matrix.row_lengths * np.bincount(rows, abs(least), lp.rows)
            room = np.where(
                endless[rows] > is_endless, np.inf, (sign * limits - total)[rows] + least
            )
            np.minimum.at(upper, columns[rises], (room / (sign * entries))[rises])
            np.maximum.at(lower, columns[~rises], (room / (sign * entries))[~rises])
            others[:] = sign * np.maximum(sign * others, np.where(endless > 0, -np.inf, total))
    return lower, upper


def _bounds_from_pairs(lp: Problem) -> tuple[FloatArray, FloatArray]:
    """The bounds, with what two rows on the same two columns add: a ≥ x and a ≥ −x give a ≥ 0."""
    matrix, (lower, upper) = lp.matrix, (side.copy() for side in lp.bounds)
    rows = np.flatnonzero(matrix.row_lengths == 2)
    for own in (0, 1):
        places = matrix.start[rows, None] + (own, 1 - own)
        places = np.where(
            np.diff(matrix.index[places]) * (1 - 2 * own) > 0, places, places[:, ::-1]
        )
        # Each side as an upper limit, with an entry of ±1 on the other column.
        sizes = np.abs(matrix.value[places[:, 1]])
        entries = matrix.value[places] / sizes[:, None]
        limits = np.append(lp.row_upper[rows] / sizes, -lp.row_lower[rows] / sizes)
        columns, entries = np.tile(matrix.index[places], (2, 1)), np.vstack((entries, -entries))
        order = np.lexsort((entries[:, 0] > 0, *columns.T))
        order = order[np.isfinite(limits[order])]
        one, other = order[:-1], order[1:]
        is_pair = (columns[one] == columns[other]).all(axis=1)
        is_pair &= (np.sign(entries[one] * entries[other]) == (1, -1)).all(axis=1)
        one, other = one[is_pair], other[is_pair]
        entry = entries[one, 0] + entries[other, 0]
        bounds, bounded = (limits[one] + limits[other]) / entry, columns[one, 0]
        np.minimum.at(upper, bounded[entry > 0], bounds[entry > 0])
        np.maximum.at(lower, bounded[entry < 0], bounds[entry < 0])
    return lower, upper


def is_least_everywhere(
    lp: Problem, quadratic: QuadraticCost, point: Point, gap: float, budget: Budget
) -> bool:
    """Whether the duals outweigh what the objective lacks in convexity, but for `gap`.

    A variable with the dual p, at a distance d from its bound, costs p d ≥ p d² / its range. If
    the objective is convex with those squares added, no feasible point is below its tangent.
    """
    lower, upper = implied_bounds(lp)
    n, ranges = lp.columns, np.maximum(upper - lower, 0.0)
    duals = lp.tangent(point.x).duals(point.y)
    duals[:n] *= point.x == np.where(duals[:n] > 0, lp.lower, lp.upper)
    added = np.where(ranges > 0, 2 * np.abs(duals) / ranges, np.inf)
    added[:n] += 2 * gap / np.count_nonzero(quadratic.linked) / ranges[:n] ** 2
    own = quadratic.diagonal
    diagonal = own + np.minimum(added[:n], STIFFEST * np.abs(own)) * quadratic.linked

    matrix, weights = lp.matrix, added[n:]
    if squares := quadratic.squares:
        matrix = SparseMatrix.vstack(matrix, squares.matrix)
        weights = np.append(weights, squares.weights)
    units = np.where(own > 0, own, np.inf) ** -0.5
    sizes = matrix.scaled(np.ones(len(weights)), units).largest_in_rows()
    weights = np.where(sizes > 0, np.minimum(weights, STIFFEST / sizes**2), 0.0)
    rows = _affordable_rows(matrix, weights, quadratic)
    squares = Squares(matrix.take_rows(rows), np.zeros(len(rows)), weights[rows])
    stiffened = QuadraticCost(diagonal, quadratic.coupling, squares if len(rows) else None)
    return is_convex(lp, stiffened.multiplied_out(), budget)


def _affordable_rows(
    matrix: SparseMatrix, weights: FloatArray, quadratic: QuadraticCost
) -> np.ndarray:
    """The shortest of those with a weight, while their squares have few entries."""
    most = max(DENSE_FILL * quadratic.hessian.nonzeros, DENSE_ENTRIES)
    rows = np.flatnonzero(weights)
    rows = rows[np.argsort(matrix.row_lengths[rows], kind="stable")]
    return np.sort(rows[np.cumsum(matrix.row_lengths[rows] ** 2.0) <= most])


def most_gain(lp: Problem, x: FloatArray, shortfall: FloatArray, context: Context) -> float:
    """A bound on what any feasible point gains on x, if adding `shortfall` makes Q convex.

    At a step d the objective is above its tangent less Σ shortfall × d² / 2, and each d² is below
    its secant between the column's bounds. That leaves an LP.
    """
    lower, upper = (
        np.where(shortfall > 0, side[: lp.columns] - x, 0.0) for side in implied_bounds(lp)
    )
    if not np.isfinite(upper - lower).all():
        return np.inf
    cost = lp.gradient(x) - shortfall * (lower + upper) / 2
    below = replace(lp, cost=cost, offset=0.0, quadratic=None)
    found = find_verdict(Verifier(below), context.inner("auto"))
    if not isinstance(found, Optimum):
        return np.inf
    return float(cost @ (x - found.point.x) - shortfall @ (lower * upper) / 2)
