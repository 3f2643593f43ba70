"""A pool's rows in the columns of a reduced problem, with upper limits alone."""

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.lazy_rows.pool import RowPool, take_rows
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tolerances import CARRIED_SHARE, PRIMAL_TOLERANCE

# A row is violated by this many of the pivots' tolerances, as a share of its terms.
VIOLATION = 10 * PRIMAL_TOLERANCE
# A relaxation cannot use a row whose integers' entries are this many times its other terms.
HUGE_RATIO = 1e6


class BigMFound(Exception):
    """Ends a search, so that the next has the lazy rows so far as its own, and restates them."""


class PooledRows:
    """The problem's reductions must have done nothing to its columns but fix some.

    A row with a huge M raises BigMFound, or is left out if the rows `are_cuts`.
    """

    def __init__(
        self, problem: Subproblem, pool: RowPool, first: int, *, are_cuts: bool = False
    ) -> None:
        self.pool, self._lp, self._count = pool, problem.lp, first
        self._restatement, self._are_cuts = problem.restatement, are_cuts
        self._origin, self._expansion = problem.as_affine_map(pool.rows.columns)
        self.matrix = SparseMatrix.from_rows([0], [], [], problem.lp.columns)
        self.limits = np.zeros(0)

    def update(self) -> bool:
        """Take in what the pool has gained. Return whether there was any."""
        if self._count == self.pool.count:
            return False
        rows, self._count = self.pool.since(self._count), self.pool.count
        if self.pool.is_users and (has_big_m := self._have_big_m(rows)).any():
            if not self._are_cuts:
                raise BigMFound
            rows = take_rows(rows, np.flatnonzero(~has_big_m))
        below, above = rows.rooms(self._origin)
        terms = np.abs(rows.matrix.value * self._origin[rows.matrix.index])
        inexact = np.bincount(rows.matrix.entry_rows, terms * (terms % 1 != 0), rows.rows)
        places, units = self._expansion
        kept = rows.matrix.keep_entries(places[rows.matrix.index] >= 0)
        values = kept.value * units[kept.index]
        matrix = SparseMatrix.from_rows(kept.start, places[kept.index], values, self._lp.columns)
        for sign, limits in ((1.0, above), (-1.0, -below)):
            finite = np.flatnonzero(limits < np.inf)
            side = matrix.take_rows(finite).scaled(
                np.full(len(finite), sign), np.ones(matrix.shape[1])
            )
            self.matrix = SparseMatrix.vstack(self.matrix, side)
            self.limits = np.append(self.limits, (limits + CARRIED_SHARE * inexact)[finite])
        return True

    def _have_big_m(self, rows: Problem) -> BoolArray:
        """In the units of the search, where the large slopes of a Benders cut are ordinary."""
        matrix = rows.matrix
        if self._restatement:
            matrix = matrix.scaled(np.ones(rows.rows), self._restatement.unit[: rows.columns])
        is_whole = rows.whole[matrix.index]
        others = matrix.keep_entries(~is_whole).largest_in_rows()
        ordinary = np.where(others > 0, others, matrix.smallest_in_rows())
        return matrix.keep_entries(is_whole).largest_in_rows() > HUGE_RATIO * ordinary

    def violated(self, x: FloatArray) -> IndexArray:
        """The deepest first."""
        self.update()
        misses = self.matrix @ x - self.limits
        rows = np.flatnonzero(misses > VIOLATION * self.matrix.term_sizes(np.abs(x) + 1e-3))
        depths = misses[rows] / (self.matrix.largest_in_rows()[rows] + 1e-300)
        return rows[np.argsort(-depths / np.sqrt(self.matrix.row_lengths[rows] + 1), kind="stable")]

    def added_to(self, lp: Problem) -> Problem:
        self.update()
        return lp.with_more_rows(self.matrix, -np.inf, self.limits)
