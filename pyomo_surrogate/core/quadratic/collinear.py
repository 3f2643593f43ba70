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


@dataclass(frozen=True, eq=False)
class Axes:
    """Directions of `columns` that Q does not couple. A step of 1 along any bends it by ½."""

    columns: IndexArray
    directions: FloatArray
    # The others are straight, and count as faintly curved so that rounding leads nowhere.
    is_curved: BoolArray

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
        step, (along, others) = np.empty(len(values)), np.split(values, [len(self.columns)])
        step[self.columns] = self.directions @ along
        step[np.setdiff1d(np.arange(len(step)), self.columns)] = others
        return step


def has_affordable_axes(quadratic: QuadraticCost, is_free: BoolArray) -> bool:
    """Whether the cost is a sum of squares, and few enough of their columns are free."""
    if quadratic.squares is None or quadratic.coupling or (quadratic.diagonal < 0).any():
        return False
    matrix, count = quadratic.squares.matrix, float(np.count_nonzero(is_free & quadratic.linked))
    return (matrix.shape[0] + count) * count**2 <= DENSE_WORK + WORK_PER_ENTRY * matrix.nonzeros


def faint_axes(quadratic: QuadraticCost, is_free: BoolArray) -> Axes | None:
    """Of the free columns in squares. None unless some direction curves, but only faintly."""
    squares = quadratic.squares
    assert squares
    if not len(columns := np.flatnonzero(is_free & quadratic.linked)):
        return None
    units = quadratic.own_curvature[columns] ** -0.5
    roots = squares.matrix.take_columns(columns).scaled(np.sqrt(squares.weights), units).to_dense()
    own = quadratic.diagonal[columns] * units**2
    try:
        # Far quicker than the singular values, and enough for ordinary columns.
        np.linalg.cholesky(roots.T @ roots + np.diag(own - FAINT**2))
    except np.linalg.LinAlgError:
        triangle = np.linalg.qr(np.vstack((roots, np.diag(np.sqrt(own)))), mode="r")
        _, sizes, turn = np.linalg.svd(triangle)
        is_curved = sizes > DEPENDENT * sizes[0]
        if (is_curved & (sizes < FAINT)).any():
            lengths = np.where(is_curved, sizes, FAINT)
            return Axes(columns, units[:, None] * turn.T / lengths, is_curved)
    return None
