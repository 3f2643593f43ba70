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
    # For each row, the rounding in its data that no M cancels, as in a budget of 7 × 1234567.89.
    rounding: FloatArray

    def added_to(self, x: FloatArray) -> FloatArray:
        """What the tails add to each row's room at x, beside its lower and its upper limit."""
        return np.nan_to_num(self.limits.T) - self.entries @ x[: self.entries.shape[1]]

    def are_whole(self) -> BoolArray:
        """For each row."""
        fractions = self.entries.keep_entries(self.entries.value % 1 != 0)
        return ~(self.limits % 1 > 0).any(axis=1) & (fractions.row_lengths == 0)

    def take_rows(self, rows: IndexArray) -> Tails:
        return Tails(self.limits[rows], self.entries.take_rows(rows), self.rounding[rows])

    def take_columns(self, columns: IndexArray, count: int) -> Tails:
        """Of a problem with `count` columns."""
        entries = self.entries.padded(len(self.limits), count)
        return Tails(self.limits, entries.take_columns(columns), self.rounding)

    def with_more_rows(self, count: int) -> Tails:
        """The new rows have none."""
        limits = np.vstack((self.limits, np.full((count, 2), np.nan)))
        entries = self.entries.padded(len(limits), self.entries.shape[1])
        return Tails(limits, entries, np.pad(self.rounding, (0, count)))
