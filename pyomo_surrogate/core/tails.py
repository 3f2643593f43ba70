"""What rounding has taken from the rows with a big M."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix


@dataclass(frozen=True, eq=False)
class Tails:
    """A limit or an entry as written is the problem's float plus its tail."""

    # For each row's two limits, as the 5 of x ≥ 5 − 1e18 (1 − z). NaN where none was looked for.
    limits: FloatArray
    # For the entries of whole columns, as the 3 of 3 z + 1e18 z. Later columns may be left out.
    entries: SparseMatrix
    # The rounding in each row's data that no M cancels is `rounding` + `rounding_slopes` |x|.
    rounding: FloatArray
    rounding_slopes: SparseMatrix

    def rounding_at(self, x: FloatArray) -> FloatArray:
        sizes = np.abs(x[: self.rounding_slopes.shape[1]])
        return np.maximum(self.rounding + self.rounding_slopes @ sizes, 0.0)

    def added_to(self, x: FloatArray) -> FloatArray:
        """What the tails add to each row's room at x, beside its lower and its upper limit."""
        return np.nan_to_num(self.limits.T) - self.entries @ x[: self.entries.shape[1]]

    def are_whole(self) -> BoolArray:
        """For each row."""
        fractions = self.entries.keep_entries(self.entries.value % 1 != 0)
        return ~(self.limits % 1 > 0).any(axis=1) & (fractions.row_lengths == 0)

    def take_rows(self, rows: IndexArray) -> Tails:
        entries, slopes = (each.take_rows(rows) for each in self._matrices)
        return Tails(self.limits[rows], entries, self.rounding[rows], slopes)

    def take_rows_or_none(self, rows: IndexArray) -> Tails:
        """The number after the last row's stands for a row that has none."""
        return self.with_more_rows(1).take_rows(rows)

    def take_columns(self, columns: IndexArray, count: int) -> Tails:
        """Of a problem with `count` columns."""
        entries, slopes = (each.take_columns(columns) for each in self._padded(count))
        return Tails(self.limits, entries, self.rounding, slopes)

    def with_more_rows(self, count: int) -> Tails:
        """The new rows have none."""
        limits = np.vstack((self.limits, np.full((count, 2), np.nan)))
        entries, slopes = (each.padded(len(limits), each.shape[1]) for each in self._matrices)
        return Tails(limits, entries, np.pad(self.rounding, (0, count)), slopes)

    def above(self, other: Tails, columns: int) -> Tails:
        """Those of a problem with the rows of both."""
        entries, slopes = map(SparseMatrix.vstack, self._padded(columns), other._padded(columns))
        rounding = np.append(self.rounding, other.rounding)
        return Tails(np.vstack((self.limits, other.limits)), entries, rounding, slopes)

    @property
    def _matrices(self) -> tuple[SparseMatrix, SparseMatrix]:
        return self.entries, self.rounding_slopes

    def _padded(self, columns: int) -> list[SparseMatrix]:
        return [each.padded(len(self.limits), columns) for each in self._matrices]
