"""The linear problem that grows while curves are turned into rows and cones."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.penalties import OBJECTIVE
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tolerances import ROUNDING


class Draft:
    """The given rows and columns keep their places. An owner is a row, or OBJECTIVE."""

    def __init__(self, lp: Problem) -> None:
        self.lp = lp
        # For each row and then the objective, the given owner that it serves.
        self.origins = np.append(np.arange(lp.rows), OBJECTIVE)

    @property
    def signs(self) -> FloatArray:
        """1 for an owner that must be small, −1 for one that must be large, and 0 for both."""
        has_lower, has_upper = self.lp.row_lower > -np.inf, self.lp.row_upper < np.inf
        return np.append(1.0 * has_upper - has_lower, 1.0)

    @property
    def rooms(self) -> FloatArray:
        """What each owner's terms may add up to, times its sign, or NaN if it has entries."""
        lp = self.lp
        limits = np.where(lp.row_upper < np.inf, lp.row_upper, -lp.row_lower)
        return np.append(np.where(lp.matrix.row_lengths == 0, limits, np.nan), np.nan)

    @property
    def binaries(self) -> BoolArray:
        return self.lp.whole & (self.lp.lower > -1) & (self.lp.upper < 2)

    def add_columns(
        self, lower: FloatArray, upper: FloatArray, *, is_whole: bool = False
    ) -> LinearSums:
        first = self.lp.columns
        if len(lower):
            self.lp = self.lp.with_more_columns(lower, upper, np.full(len(lower), is_whole))
        return LinearSums.of_columns(np.arange(first, self.lp.columns), self.lp.columns)

    def add_rows(
        self, sums: LinearSums, least: float, most: float, owners: IndexArray
    ) -> IndexArray:
        first, matrix = self.lp.rows, sums.widened(self.lp.columns).matrix
        if len(sums):
            self.lp = self.lp.with_more_rows(matrix, least - sums.constants, most - sums.constants)
            self.origins = np.concatenate((self.origins[:-1], self.origins[owners], [OBJECTIVE]))
        return np.arange(first, self.lp.rows)

    def add_to(self, owners: IndexArray, sums: LinearSums) -> None:
        if not (sums.matrix.nonzeros or sums.constants.any()):
            return
        if self.lp.tails and (is_beside_m := np.append(self.lp.has_tail, False)[owners]).any():
            # An M would round these terms away, so they get a column of their own.
            rows, number = np.unique(owners[is_beside_m], return_inverse=True)
            free, own = np.full(len(rows), np.inf), sums.take(np.flatnonzero(is_beside_m))
            columns = self.add_columns(-free, free)
            less = columns.times(np.full(len(rows), -1.0))
            self.add_rows(own.summed(number, len(rows)).plus(less), 0.0, 0.0, rows)
            sums = LinearSums.stacked(sums.take(np.flatnonzero(~is_beside_m)), columns)
            owners = np.append(owners[~is_beside_m], rows)
        lp, places = self.lp, owners % (self.lp.rows + 1)
        total = sums.widened(lp.columns).summed(places, lp.rows + 1)
        in_rows, in_cost = total.take(np.arange(lp.rows)), total.take(np.array([lp.rows]))
        limits = np.array((lp.row_lower, lp.row_upper)) - in_rows.constants
        # What 0.1 + 0.2 leaves of 0.3 is rounding. A difference of 1 is meant.
        sizes = np.bincount(places, np.abs(sums.constants), lp.rows + 1)[:-1]
        limits[np.abs(limits) < np.minimum(2 * ROUNDING * sizes, 0.5)] = 0.0
        self.lp = replace(
            lp,
            matrix=lp.matrix.plus_in_rows(in_rows.matrix),
            cost=lp.cost + in_cost.matrix.to_dense()[0],
            offset=lp.offset + float(in_cost.constants[0]),
            row_lower=limits[0],
            row_upper=limits[1],
        )

    def drop_limits(self, below: IndexArray, above: IndexArray) -> None:
        lower, upper = self.lp.row_lower.copy(), self.lp.row_upper.copy()
        lower[below], upper[above] = -np.inf, np.inf
        self.lp = replace(self.lp, row_lower=lower, row_upper=upper)
