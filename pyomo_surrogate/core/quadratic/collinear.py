"""Sums of squares whose columns are all but dependent, as the powers of a calendar year are.

A slope far below the rounding of Qx can then gain much. Q has the square of the columns'
condition, so only the columns themselves tell how much, and in which directions.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.quadratic_cost import QuadraticCost

# Singular values of columns of length 1. Above the first, a slope that passes the verifier gains
# nothing. Below the second, the columns are dependent but for the rounding of the data.
FAINT, DEPENDENT = 1e-5, 1e-14
# Dense columns may take this many multiplications, and this many more for each entry of the
# squares, which is less than it takes to read that entry from a model.
DENSE_WORK, WORK_PER_ENTRY = 2e7, 1e3
# Past that, so many of the longest columns are looked at. A trend has an entry in every square.
LONG_COLUMNS = 20
# A column with less than this share in a dependence may be there by rounding.
PART = 1e-2


@dataclass(frozen=True, eq=False)
class Axes:
    """Directions of `columns` that Q does not couple. A step of 1 along any bends it by ½."""

    columns: IndexArray
    directions: FloatArray
    # The others are straight, and count as faintly curved so that rounding leads nowhere.
    is_curved: BoolArray
    # The columns of straight directions that may be curved too faintly for floats to show.
    blurred: IndexArray

    def slopes(self, prices: FloatArray) -> FloatArray:
        return (prices[self.columns] @ self.directions) * self.is_curved

    def posed(self, steps: LinearProgram, slopes: FloatArray) -> LinearProgram:
        """A problem of steps, with the axes in the place of their columns and with only these
        slopes. The columns' bounds become further rows.
        """
        assert steps.quadratic
        columns, count, matrix = self.columns, len(self.is_curved), steps.matrix
        others = np.setdiff1d(np.arange(steps.columns), columns)
        is_bounded = np.isfinite(steps.lower[columns]) | np.isfinite(steps.upper[columns])
        within, bounded = matrix.take_columns(columns), columns[is_bounded]
        turned = np.column_stack([within @ each.copy() for each in self.directions.T])
        turned = np.vstack((turned, self.directions[is_bounded]))
        rest = matrix.take_columns(others).padded(len(turned), len(others))
        free = np.full(count, np.inf)
        return LinearProgram(
            matrix=SparseMatrix.hstack(SparseMatrix.from_dense(turned), rest),
            cost=np.append(slopes, np.zeros(len(others))),
            lower=np.append(-free, steps.lower[others]),
            upper=np.append(free, steps.upper[others]),
            row_lower=np.append(steps.row_lower, steps.lower[bounded]),
            row_upper=np.append(steps.row_upper, steps.upper[bounded]),
            quadratic=QuadraticCost(np.append(np.ones(count), steps.quadratic.diagonal[others])),
        )

    def restore(self, values: FloatArray) -> FloatArray:
        """The step that the values of `posed` stand for."""
        along, others = np.split(values, [len(self.is_curved)])
        step = np.empty(len(self.columns) + len(others))
        step[self.columns] = self.directions @ along
        step[np.setdiff1d(np.arange(len(step)), self.columns)] = others
        return step


def is_sum_of_squares(quadratic: QuadraticCost) -> bool:
    return bool(quadratic.squares and not quadratic.coupling and quadratic.diagonal.min() >= 0)


def has_few_columns(quadratic: QuadraticCost, is_free: BoolArray) -> bool:
    """Whether `faint_axes` sees every direction of a sum of squares."""
    assert quadratic.squares
    matrix, count = quadratic.squares.matrix, float(np.count_nonzero(is_free & quadratic.linked))
    most_work = DENSE_WORK + WORK_PER_ENTRY * matrix.nonzeros
    return count <= LONG_COLUMNS or (matrix.shape[0] + count) * count**2 <= most_work


def faint_axes(quadratic: QuadraticCost, is_free: BoolArray) -> Axes | None:
    """Of the free columns in squares. None unless some direction curves, but only faintly."""
    squares = quadratic.squares
    assert squares
    if not len(columns := np.flatnonzero(is_free & quadratic.linked)):
        return None
    matrix, groups = squares.matrix.take_columns(columns), np.arange(len(columns))
    if not has_few_columns(quadratic, is_free):
        # The shorter columns move as one. So a dummy for each firm adds up to an intercept.
        groups[np.argsort(-matrix.T.row_lengths, kind="stable")] = np.minimum(groups, LONG_COLUMNS)
    units: FloatArray = 1 / np.sqrt(np.bincount(groups, quadratic.own_curvature[columns]))
    own = np.bincount(groups, quadratic.diagonal[columns]) * units**2
    places = matrix.entry_rows.astype(np.int64) * len(units) + groups[matrix.index]
    entries = matrix.scaled(np.sqrt(squares.weights), units[groups]).value
    roots = np.bincount(places, entries, matrix.shape[0] * len(units)).reshape(-1, len(units))
    try:
        # Far quicker than the singular values, and enough for ordinary columns.
        np.linalg.cholesky(roots.T @ roots + np.diag(own - FAINT**2))
    except np.linalg.LinAlgError:
        triangle = np.asarray(np.linalg.qr(np.vstack((roots, np.diag(np.sqrt(own)))), mode="r"))
        _, sizes, turn = np.linalg.svd(triangle)
        is_curved = sizes > DEPENDENT * max(sizes[0], 1.0)
        if (is_curved & (sizes < FAINT)).any():
            lengths = np.where(is_curved, sizes, FAINT)
            directions = (units[:, None] * turn.T / lengths)[groups]
            blurred = columns[_blurred(triangle, turn[~is_curved])[groups]]
            return Axes(columns, directions, is_curved, blurred)
    return None


def _blurred(triangle: FloatArray, straight: FloatArray) -> BoolArray:
    """The columns that depend on each other, if they also have a faint direction among them.

    A repeated column has none. Ever higher powers have, and only seem dependent.
    """
    shares = np.linalg.norm(straight, axis=0)
    is_part = shares > PART * shares.max()
    sizes = np.linalg.svd(triangle[:, is_part], compute_uv=False)
    return is_part & ((sizes > DEPENDENT * sizes.max(initial=1.0)) & (sizes < FAINT)).any()
