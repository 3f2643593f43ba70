"""Terms such as M (1 − z) and M (d − x), kept apart so that M takes no digits from the rest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix

# In the place of a row's number. Both limits of the objective are minus its constant.
OBJECTIVE = -1
DROWNING = 1e10


@dataclass(frozen=True, eq=False)
class Sums:
    matrix: SparseMatrix
    # A lower and an upper one for each row of the matrix.
    limits: FloatArray


@dataclass(frozen=True, eq=False)
class Penalties:
    """Each of the `rows` is its rest plus weights times brackets. A bracket is constant + terms·x.

    They outlive changes of the problem, and hold for a row while it has its `rounded` entries.
    """

    rows: IndexArray
    rounded: Sums
    rests: Sums
    # For each bracket: its place among the `rows`, and its numbers.
    owners: IndexArray
    weights: FloatArray
    constants: FloatArray
    terms: SparseMatrix

    def are_whole(self, is_integer: BoolArray) -> BoolArray:
        """Which brackets are whole wherever these columns are."""
        is_broken = ~is_integer[self.terms.index] | (self.terms.value % 1 != 0)
        return (self.terms.keep_entries(is_broken).row_lengths == 0) & (self.constants % 1 == 0)

    def drowning_row(self, is_whole: BoolArray) -> int | None:
        """One that has kept under six digits of a number, beside an M on a continuous column."""
        continuous, rests = self.terms.keep_entries(~is_whole[self.terms.index]), self.rests.matrix
        least = rests.keep_entries(np.isin(rests.index, continuous.index)).smallest_in_rows()
        is_drowning = np.abs(self.weights) > DROWNING * least[self.owners]
        is_drowning &= continuous.row_lengths > 0
        return int(self.rows[self.owners[is_drowning.argmax()]]) if is_drowning.any() else None

    def of_owners(self, is_kept: BoolArray) -> Penalties:
        places, brackets = np.flatnonzero(is_kept), np.flatnonzero(is_kept[self.owners])
        rounded, rests = (
            Sums(each.matrix.take_rows(places), each.limits[places])
            for each in (self.rounded, self.rests)
        )
        owners = np.searchsorted(places, self.owners[brackets])
        numbers = self.weights[brackets], self.constants[brackets], self.terms.take_rows(brackets)
        return Penalties(self.rows[places], rounded, rests, owners, *numbers)
