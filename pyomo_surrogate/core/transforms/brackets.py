"""A problem with a column for each bracket of its penalties, and the way back from its solution.

In c x + M (d − x), the M rounds c away. With the column s = d − x it is a cost like any other.
"""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import Position, Positions, Solution
from pyomo_surrogate.core.penalties import OBJECTIVE, Penalties, Sums
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.transforms.new_columns import NewColumns, with_new_columns


class Brackets:
    """`lp` has the columns and rows of `given`, and then the brackets and their equations."""

    def __init__(self, given: Problem, penalties: Penalties, is_whole: BoolArray) -> None:
        """`is_whole` marks the integers, and the continuous columns that are whole anyway."""
        penalties = penalties.of_owners(_still_hold(penalties, given))
        # In a constraint, the tails serve for brackets of whole numbers, with no further rows.
        is_needed = penalties.rows == OBJECTIVE
        is_needed[penalties.owners[~penalties.are_whole(is_whole)]] = True
        penalties = penalties.of_owners(is_needed)
        terms = penalties.terms.padded(len(penalties.weights), given.columns)
        self._given, self._terms, self._constants = given, terms, penalties.constants
        new = NewColumns(replace(terms, value=-terms.value), penalties.constants)
        is_integer = penalties.are_whole(given.whole)
        self.lp = _as_written(with_new_columns(given, new, is_integer), penalties)
        self.is_whole = np.append(is_whole, penalties.are_whole(is_whole))

    def point(self, point: Point) -> Point:
        x = np.append(point.x, self._constants + self._terms @ point.x)
        return Point(x, np.append(point.y, np.zeros(len(self._constants))))

    def basis(self, basis: Positions) -> Positions:
        n, count = self._given.columns, len(self._constants)
        columns, rows = (np.full(count, each, np.int8) for each in (Position.BASIC, Position.LOWER))
        return np.concatenate((basis[:n], columns, basis[n:], rows))

    def padded(self, values: FloatArray, filler: float) -> FloatArray:
        return np.append(values, np.full(len(self._constants), filler))

    def restore(self, solution: Solution) -> Solution:
        given, (m, n) = self._given, self._given.matrix.shape
        own = np.r_[:n, self.lp.columns + np.arange(m)]
        x, y, ray = (
            None if values is None else values[:size]
            for values, size in ((solution.x, n), (solution.y, m), (solution.ray, n))
        )
        if (duals := solution.reduced_cost) is not None:
            duals = duals[:n] + self._terms.T @ duals[n:]
        if (basis := solution.basis) is not None:
            basis = basis[own] if np.count_nonzero(basis[own] == Position.BASIC) == m else None
        if (farkas := solution.farkas) is not None:
            rows, bounds = farkas.row_weights, farkas.bound_weights
            # The bounds of a whole bracket are deductions, which no certificate may cite.
            is_sound = not bounds[n:].any() and self._is_own(farkas.crossed)
            farkas = replace(farkas, row_weights=rows[:m], bound_weights=bounds[:n])
            farkas = farkas if is_sound else None
        if (held := solution.held) is not None:
            before, after = (np.array(each.bounds)[:, own] for each in (self.lp, held))
            limits = _moved(np.array(given.bounds), before, after)
            held = given.relaxation().with_bounds(*np.where(own < n, after, limits))
        trace = tuple(
            replace(each, rows=tuple(r for r in each.rows if self._is_own((r.owner, r.index))))
            for each in solution.trace
        )
        trouble = solution.trouble if self._is_own(solution.trouble) else None
        solution = replace(solution, x=x, y=y, ray=ray, reduced_cost=duals, basis=basis)
        return replace(solution, farkas=farkas, held=held, trace=trace, trouble=trouble)

    def _is_own(self, place: tuple[str, int] | None) -> bool:
        sizes = {"row": self._given.rows, "column": self._given.columns}
        return place is None or place[1] < sizes.get(place[0], 1)


def sums_of(lp: Problem, rows: IndexArray) -> Sums:
    """The objective stands in for a row that the problem lacks."""
    matrix = SparseMatrix.vstack(lp.matrix, SparseMatrix.from_dense([lp.cost]))
    limits = np.vstack((np.column_stack((lp.row_lower, lp.row_upper)), [-lp.offset] * 2))
    rows = np.where(rows == OBJECTIVE, lp.rows, np.minimum(rows, lp.rows))
    return Sums(matrix.take_rows(rows), limits[rows])


def _still_hold(penalties: Penalties, lp: Problem) -> BoolArray:
    """For each of their rows. It may have gained entries in further columns."""
    count, n = penalties.rounded.matrix.shape
    if lp.columns < n:
        return np.zeros(count, bool)
    now, before = sums_of(lp, penalties.rows), penalties.rounded
    changes = now.matrix.plus(replace(before.matrix, value=-before.matrix.value))
    is_same = changes.keep_entries(changes.index < n).row_lengths == 0
    has_new_limit = (np.isfinite(now.limits) & np.isinf(before.limits)).any(axis=1)
    return is_same & ~has_new_limit & (penalties.rows < lp.rows)


def _as_written(lp: Problem, penalties: Penalties) -> Problem:
    """Replace the rounded rows and objective. The last columns of `lp` are the brackets."""
    now, rests, count = sums_of(lp, penalties.rows), penalties.rests, len(penalties.weights)
    brackets = np.arange(lp.columns - count, lp.columns)
    written = (
        SparseMatrix.from_entries(penalties.owners, brackets, penalties.weights, now.matrix.shape)
        .plus(rests.matrix)
        .plus(now.matrix.keep_entries(now.matrix.index >= rests.matrix.shape[1]))
    )
    limits = _moved(rests.limits, penalties.rounded.limits, now.limits)
    is_row, cost, offset = penalties.rows != OBJECTIVE, lp.cost, lp.offset
    if not is_row.all():
        cost, offset = written.T @ (1.0 * ~is_row), 0.0 - float(limits[~is_row][0, 0])
        if lp.quadratic and (products := lp.quadratic.products):
            # That loss was to the M.
            products = replace(products, lost=np.zeros(len(products.lost)))
            lp = replace(lp, quadratic=replace(lp.quadratic, products=products))
    rows, places = penalties.rows[is_row], np.arange(lp.rows)
    places[rows] = lp.rows + np.flatnonzero(is_row)
    lower, upper = np.vstack((np.column_stack((lp.row_lower, lp.row_upper)), limits))[places].T
    return replace(
        lp,
        matrix=SparseMatrix.vstack(lp.matrix, written).take_rows(places),
        cost=cost,
        offset=offset,
        row_lower=lower.copy(),
        row_upper=upper.copy(),
        tails=lp.tails and lp.tails.with_more_rows(len(limits)).take_rows(places),
        penalties=None,
    )


@np.errstate(invalid="ignore")
def _moved(limits: FloatArray, before: FloatArray, after: FloatArray) -> FloatArray:
    return np.where(np.isinf(after), after, limits + (after - before))
