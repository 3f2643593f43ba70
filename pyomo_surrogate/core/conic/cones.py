"""Second-order cones on linear sums of the columns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.problem import Problem


class ConeDuals(NamedTuple):
    """Weights on the sums of `Cones`. Where ‖members‖² ≤ 4 × first × second, their total is ≥ 0."""

    first: FloatArray
    second: FloatArray
    members: FloatArray


class ConicPoint(NamedTuple):
    x: FloatArray
    y: FloatArray
    duals: ConeDuals
    # Whether a dual outweighs the slack: for each column, then each row, and then each cone.
    is_priced: BoolArray
    is_at_tip: BoolArray

    def trimmed(self, lp: Problem) -> ConicPoint:
        """For a problem that has only its first rows and columns."""
        n, m = len(self.x), len(self.y)
        is_priced = self.is_priced[
            np.r_[: lp.columns, n : n + lp.rows, n + m : len(self.is_priced)]
        ]
        return self._replace(x=self.x[: lp.columns], y=self.y[: lp.rows], is_priced=is_priced)

    def without_duals(self) -> ConicPoint:
        duals, is_priced = ConeDuals(*map(np.zeros_like, self.duals)), np.zeros_like(self.is_priced)
        return self._replace(y=np.zeros(len(self.y)), duals=duals, is_priced=is_priced)


@dataclass(frozen=True, eq=False)
class Cones:
    """Each says ‖its members‖² ≤ first × second, with both ≥ 0. Unless rotated, these are equal."""

    first: LinearSums
    second: LinearSums
    is_rotated: BoolArray
    members: LinearSums
    # The cone of each member.
    owners: IndexArray

    def __len__(self) -> int:
        return len(self.is_rotated)

    @property
    def factors(self) -> tuple[LinearSums, LinearSums]:
        return self.first, self.second

    @lazy
    def sums(self) -> LinearSums:
        """The first factors, the second ones, and the members."""
        return LinearSums.stacked(self.first, self.second, self.members)

    @lazy
    def sum_owners(self) -> IndexArray:
        return np.concatenate((np.arange(len(self)), np.arange(len(self)), self.owners))

    def where(self, is_kept: BoolArray) -> Cones:
        cones, members = np.flatnonzero(is_kept), np.flatnonzero(is_kept[self.owners])
        first, second = self.first.take(cones), self.second.take(cones)
        owners = (np.cumsum(is_kept) - 1)[self.owners[members]]
        return Cones(first, second, self.is_rotated[cones], self.members.take(members), owners)

    def widened(self, size: int) -> Cones:
        first, second, members = (
            each.widened(size) for each in (self.first, self.second, self.members)
        )
        return Cones(first, second, self.is_rotated, members, self.owners)

    def summed(self, values: np.ndarray) -> FloatArray:
        """From a value for each member to one for each cone."""
        return np.bincount(self.owners, values, len(self)).astype(float)

    def norms(self, values: FloatArray) -> FloatArray:
        return np.sqrt(self.summed(values**2))
