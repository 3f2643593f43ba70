"""Long columns that are all but dependent, as the powers of a year are, turned to be orthogonal.

Any matrix T gives an equivalent problem in v, where x = T v. So T may be rough, while the products
with it are taken in twice the precision.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem

# Singular values of columns of length 1. Below the second, only the data's rounding parts them.
FAINT, DEPENDENT = 1e-3, 1e-15
# A column is long from this share of the longest, which has twice as many rows as there are such.
LONG_SHARE, MOST_COLUMNS = 0.5, 100


@dataclass(frozen=True, eq=False)
class Turn:
    """Those columns of x are `matrix` times the same columns of v. Their bounds become rows."""

    given: Problem
    columns: IndexArray
    matrix: SparseMatrix

    @classmethod
    def of(cls, lp: Problem, more_rows: SparseMatrix | None = None) -> Turn | None:
        """None if the long columns are far from dependent. Those with squares stay as they are."""
        rows = SparseMatrix.vstack(lp.matrix, more_rows) if more_rows else lp.matrix
        may_turn = (lp.lower < lp.upper) & ~(
            lp.quadratic.is_quadratic if lp.quadratic else lp.whole
        )
        lengths = np.bincount(rows.index, minlength=lp.columns) * may_turn
        columns = np.flatnonzero(lengths >= LONG_SHARE * (longest := lengths.max(initial=0)))
        if not 1 < len(columns) <= min(MOST_COLUMNS, longest / 2) or (lp.lower[columns] >= 0).all():
            return None
        block = rows.take_columns(columns)
        dense = block.take_rows(np.flatnonzero(block.row_lengths)).to_dense()
        norms = np.linalg.norm(dense, axis=0)
        _, sizes, axes = np.linalg.svd(np.linalg.qr(dense / norms, "r"))
        if not ((sizes < FAINT) & (sizes > DEPENDENT)).any():
            return None
        turn = axes.T / norms[:, None] / np.where(sizes > DEPENDENT, sizes, 1.0)
        return cls(lp, columns, SparseMatrix.from_dense(turn))

    @property
    def bounded(self) -> IndexArray:
        """Places among the `columns`, in the order of the new rows."""
        lp = self.given
        return np.flatnonzero(
            np.isfinite(lp.lower)[self.columns] | np.isfinite(lp.upper)[self.columns]
        )

    @property
    def lp(self) -> Problem:
        lp, columns, own = self.given, self.columns, self.matrix.take_rows(self.bounded)
        lower, upper, bounded = lp.lower.copy(), lp.upper.copy(), columns[self.bounded]
        lower[columns], upper[columns] = -np.inf, np.inf
        cost = self.turned(SparseMatrix.from_dense([lp.cost])).to_dense()[0]
        turned = replace(lp, matrix=self.turned(lp.matrix), cost=cost, lower=lower, upper=upper)
        rows = SparseMatrix.from_rows(own.start, columns[own.index], own.value, lp.columns)
        return turned.with_more_rows(rows, lp.lower[bounded], lp.upper[bounded])

    def turned(self, matrix: SparseMatrix) -> SparseMatrix:
        block = matrix.take_columns(self.columns)
        block = block.take_rows(rows := np.flatnonzero(block.row_lengths))
        dense = [block.residual(np.zeros(len(rows)), -axis) for axis in self.matrix.T.to_dense()]
        places = np.tile(rows, len(dense)), self.columns.repeat(len(rows))
        rest = matrix.keep_entries(~np.isin(matrix.index, self.columns))
        return rest.plus_in_rows(SparseMatrix.from_entries(*places, np.ravel(dense), matrix.shape))

    def restore(self, v: FloatArray) -> FloatArray:
        x = v.copy()
        x[self.columns] = self.matrix.residual(np.zeros(len(self.columns)), -v[self.columns])
        return x
