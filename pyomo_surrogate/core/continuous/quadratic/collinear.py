"""Sums of squares whose columns are all but dependent, as the powers of a calendar year are.

A slope far below the rounding of Qx can then gain much. Q has the square of the columns'
condition, so only the columns themselves tell how much, and in which directions.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.quadratic_cost import QuadraticCost, Squares

# Singular values of columns of length 1. Above the first, a slope that passes the verifier gains
# nothing. Below the second, the columns are dependent but for the rounding of the data.
FAINT, DEPENDENT = 1e-5, 1e-14
# Dense columns may take this many multiplications, and this many more for each entry of the
# squares, which is less than it takes to read that entry from a model. Past that, the longest
# columns are looked at: a trend has an entry in every square.
DENSE_WORK, WORK_PER_ENTRY = 2e7, 1e3
# This many are worth it once some of the columns have shown a faint direction.
PATIENT_WORK = 2e9
# Columns that share fewer squares than these are those of a penalty, and not of a fit.
SHORTEST_BLOCK = 3
# A column with less than this share in a dependence may be there by rounding.
PART = 1e-2


@dataclass(frozen=True, eq=False)
class Axes:
    """Directions of `columns` that Q does not couple. A step of 1 along any bends it by ½."""

    columns: IndexArray
    directions: FloatArray
    # The others are straight, and count as faintly curved so that rounding leads nowhere.
    is_quadratic: BoolArray
    # The columns of straight directions that may be curved too faintly for floats to show.
    blurred: IndexArray
    blurred_lengths: FloatArray

    def slopes(self, duals: FloatArray) -> FloatArray:
        return (duals[self.columns] @ self.directions) * self.is_quadratic

    def in_axes(self, steps: Problem, slopes: FloatArray) -> Problem:
        """A problem of steps, with the axes in the place of their columns and with only these
        slopes. The columns' bounds become further rows.
        """
        assert steps.quadratic
        columns, count, matrix = self.columns, len(self.is_quadratic), steps.matrix
        others = np.setdiff1d(np.arange(steps.columns), columns)
        is_bounded = np.isfinite(steps.lower[columns]) | np.isfinite(steps.upper[columns])
        within, bounded = matrix.take_columns(columns), columns[is_bounded]
        turned = np.column_stack([within @ each.copy() for each in self.directions.T])
        turned = np.vstack((turned, self.directions[is_bounded]))
        rest = matrix.take_columns(others).padded(len(turned), len(others))
        free, diagonal = np.full(count, np.inf), np.maximum(steps.quadratic.diagonal[others], 0.0)
        return Problem(
            matrix=SparseMatrix.hstack(SparseMatrix.from_dense(turned), rest),
            cost=np.append(slopes, np.zeros(len(others))),
            lower=np.append(-free, steps.lower[others]),
            upper=np.append(free, steps.upper[others]),
            row_lower=np.append(steps.row_lower, steps.lower[bounded]),
            row_upper=np.append(steps.row_upper, steps.upper[bounded]),
            quadratic=QuadraticCost(np.append(np.ones(count), diagonal)),
        )

    def restore(self, values: FloatArray) -> FloatArray:
        """The step that the values of `in_axes` stand for."""
        along, others = np.split(values, [len(self.is_quadratic)])
        step = np.empty(len(self.columns) + len(others))
        step[self.columns] = self.directions @ along
        step[np.setdiff1d(np.arange(len(step)), self.columns)] = others
        return step


def has_few_columns(quadratic: QuadraticCost, is_free: BoolArray) -> bool:
    """Whether `faint_axes` is sure to see every direction of the squares."""
    assert quadratic.squares
    matrix = quadratic.squares.matrix
    count = np.count_nonzero(is_free & (matrix.T.row_lengths > 0))
    return bool(count <= _most_columns(matrix, DENSE_WORK))


def faint_axes(quadratic: QuadraticCost, is_free: BoolArray) -> Axes | None:
    """Of the free columns in squares. None unless some direction curves, but only faintly."""
    assert quadratic.squares
    matrix = quadratic.squares.matrix
    if not len(columns := np.flatnonzero(is_free & (matrix.T.row_lengths > 0))):
        return None
    axes = _longest_axes(quadratic, columns, most := _most_columns(matrix, DENSE_WORK))
    may_see_all = most < len(columns) <= _most_columns(matrix, PATIENT_WORK)
    if may_see_all and (axes or any(block_axes(quadratic, is_free))):
        return _longest_axes(quadratic, columns, len(columns))
    return axes


def _longest_axes(quadratic: QuadraticCost, columns: IndexArray, most: int) -> Axes | None:
    """Past the `most` longest, the dummies move as one, like an intercept, and so do the rest."""
    squares = quadratic.squares
    assert squares
    matrix, groups = squares.matrix.take_columns(columns), np.arange(len(columns))
    if len(columns) > most:
        by_length = np.argsort(-matrix.T.row_lengths, kind="stable")
        is_dummy = matrix.T.largest_in_rows() == matrix.T.smallest_in_rows()
        groups[by_length] = np.where(groups < most, groups, most + is_dummy[by_length])
        groups = np.unique(groups, return_inverse=True)[1]
    count = int(groups.max()) + 1
    places = matrix.entry_rows.astype(np.int64) * count + groups[matrix.index]
    entries = matrix.value * np.sqrt(squares.weights)[matrix.entry_rows]
    roots = np.bincount(places, entries, matrix.shape[0] * count).reshape(-1, count)
    return _axes(quadratic, columns, groups, np.asarray(roots, float))


def block_axes(quadratic: QuadraticCost, is_free: BoolArray) -> Iterator[Axes]:
    """Of each set of free columns that share their squares, as the trend of one firm does."""
    squares = quadratic.squares
    assert squares
    by_column = squares.matrix.T
    for block in _blocks(by_column, is_free):
        places = by_column.start[block] + np.arange(by_column.row_lengths[block[0]])[:, None]
        roots = by_column.value[places] * np.sqrt(squares.weights[by_column.index[places]])
        if axes := _axes(quadratic, block, np.arange(len(block)), roots):
            yield axes


def rows_as_squares(
    lp: Problem, point: Point, is_free: BoolArray, negligible: float
) -> QuadraticCost | None:
    """The curvature that free columns get through the rows with a dual, if some form a block.

    Each such row is taken for a residual, and their squares for the whole objective.
    """
    assert lp.quadratic
    if next(_blocks(lp.matrix.T, is_free), None) is None:
        return None
    matrix = lp.matrix.take_rows(rows := np.flatnonzero(point.y))
    is_own = (is_free & (lp.matrix.T.row_lengths >= SHORTEST_BLOCK))[matrix.index]
    units = matrix.keep_entries(~is_own).largest_in_rows()
    units = np.where(units > 0, units, np.minimum(matrix.smallest_in_rows(), 1.0))
    value = max(lp.quadratic.value(point.x), abs(lp.objective(point.x) - lp.offset))
    if value <= negligible or not (size := float(((point.y[rows] * units) ** 2).sum())):
        return None
    weights = size / (2 * value) / units**2
    squares = Squares(matrix.keep_entries(is_own), np.zeros(len(rows)), weights)
    return QuadraticCost(np.maximum(lp.quadratic.diagonal, 0.0), None, squares)


def as_fitted(axes: Axes, lp: Problem, is_free: BoolArray) -> Axes:
    """Nothing is blurred in a block that is no fit: one with few rows, most without a residual."""
    by_column = lp.matrix.T
    rows = by_column.take_rows(axes.columns[:1]).index
    is_residual = is_free & (by_column.row_lengths < SHORTEST_BLOCK)
    own = lp.matrix.take_rows(rows)
    residuals = np.count_nonzero(own.keep_entries(is_residual[own.index]).row_lengths)
    is_fit = len(rows) > 3 * len(axes.columns) or 2 * residuals > len(rows)
    # Coefficients that cancel need both signs.
    may_cancel = (lp.lower[axes.blurred] < 0).any()
    return axes if is_fit or may_cancel else replace(axes, blurred=axes.blurred[:0])


def _blocks(by_column: SparseMatrix, is_free: BoolArray) -> Iterator[IndexArray]:
    """The sets of free columns with entries in the same rows, and in no fewer than they are."""
    lengths = by_column.row_lengths
    if len(columns := np.flatnonzero(is_free & (lengths >= SHORTEST_BLOCK))) < 2:
        return
    # Sums of these are equal only for the same rows.
    marks = np.sin(np.arange(1.0, by_column.shape[1] + 1) ** 2)
    keys = (replace(by_column, value=np.ones(by_column.nonzeros)) @ marks)[columns]
    sharing = defaultdict(list)
    for column, key in zip(columns.tolist(), keys.tolist(), strict=True):
        sharing[key].append(column)
    for block in sharing.values():
        if 1 < len(block) <= lengths[block[0]]:
            yield np.array(block)


def _most_columns(matrix: SparseMatrix, work: float) -> int:
    """How many of them may be dense."""
    most_work = work + WORK_PER_ENTRY * matrix.nonzeros
    return int(min(math.sqrt(most_work / matrix.shape[0]), math.cbrt(most_work)))


def _axes(
    quadratic: QuadraticCost, columns: IndexArray, groups: IndexArray, roots: FloatArray
) -> Axes | None:
    """`roots` has the weighted entries of each group of the columns. Products are left out."""
    units: FloatArray = 1 / np.sqrt(np.bincount(groups, quadratic.own_curvature[columns]))
    own = np.bincount(groups, quadratic.diagonal[columns]) * units**2
    roots *= units
    try:
        # Far quicker than the singular values, and enough for ordinary columns.
        np.linalg.cholesky(roots.T @ roots + np.diag(own - FAINT**2))
    except np.linalg.LinAlgError:
        triangle = np.asarray(np.linalg.qr(np.vstack((roots, np.diag(np.sqrt(own)))), mode="r"))
        _, sizes, turn = np.linalg.svd(triangle)
        is_quadratic = sizes > DEPENDENT * max(sizes[0], 1.0)
        if (is_quadratic & (sizes < FAINT)).any():
            lengths = np.where(is_quadratic, sizes, FAINT)
            directions = (units[:, None] * turn.T / lengths)[groups]
            blurred = columns[_blurred(triangle, turn[~is_quadratic])[groups]]
            own_lengths = np.sqrt(quadratic.own_curvature[blurred])
            return Axes(columns, directions, is_quadratic, blurred, own_lengths)
    return None


def _blurred(triangle: FloatArray, straight: FloatArray) -> BoolArray:
    """The columns that depend on each other, if they also have a faint direction among them.

    A repeated column has none. Ever higher powers have, and only seem dependent.
    """
    shares = np.linalg.norm(straight, axis=0)
    is_part = shares > PART * shares.max()
    sizes = np.linalg.svd(triangle[:, is_part], compute_uv=False)
    return is_part & ((sizes > DEPENDENT * sizes.max(initial=1.0)) & (sizes < FAINT)).any()
