# cython: infer_types=True
"""Rows with an M so huge that it would only spoil the relaxation's digits.

The relaxation has such a row without its huge entries. Its limit follows the bounds of their
integers instead, so the row binds once a branch has switched it on.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, floor
from cython.cimports.pyomo_surrogate.core.mip.node.domain import side_of
from cython.cimports.pyomo_surrogate.core.native import Floats

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.problem import Problem

NEAR = cython.declare(cython.double, tolerances.NEAR)
LEEWAY = cython.declare(cython.double, tolerances.LEEWAY)

# A row that is switched off still has a limit, this many times its ordinary terms away, which keeps
# the relaxation bounded. The box grows by the second factor where it is in the way.
FIRST_BOX, GROWTH = 1e4, cython.declare(cython.double, 1e3)


class BigMRows:
    """Indicator k reads sense × (the rest of its row) + Σ entry × x[column] ≤ limit.

    place[i] is the indicator that row i is, or −1.
    """

    def __init__(self, lp: Problem, is_huge: BoolArray, sizes: FloatArray) -> None:
        """`is_huge` marks entries in rows with one limit, whose other terms have these `sizes`."""
        huge = lp.matrix.keep_entries(is_huge)
        rows = np.flatnonzero(huge.row_lengths).astype(np.int32)
        huge, sense = huge.take_rows(rows), np.where(lp.row_upper[rows] < np.inf, 1.0, -1.0)
        self.count, self.row, self.start, self.column = len(rows), rows, huge.start, huge.index
        self.entry, self.sense, self.size = huge.value * sense[huge.entry_rows], sense, sizes[rows]
        self.limit = np.minimum(lp.row_upper, -lp.row_lower)[rows]
        place = np.full(lp.rows, -1, np.int32)
        place[rows] = np.arange(len(rows))
        self.place = place
        self.box = FIRST_BOX
        self.widest_box = GROWTH * (huge.largest_in_rows() / sizes[rows]).max(initial=0.0)

    def boxed(self, lp: Problem, bound: Floats) -> Problem:
        """`lp`, which has no huge entries, with the limits that the relaxation would give it."""
        row_lower, row_upper = lp.row_lower.copy(), lp.row_upper.copy()
        for k in range(self.count):
            (row_upper if self.sense[k] > 0 else row_lower)[self.row[k]] = self.held_limit(k, bound)
        return lp.with_bounds(np.append(lp.lower, row_lower), np.append(lp.upper, row_upper))

    def opening(self, k: cython.int, bound: Floats) -> float:
        """How far the bounds of the integers let the limit move out."""
        total = 0.0
        for e in range(self.start[k], self.start[k + 1]):
            total -= fabs(self.entry[e]) * bound[side_of(self.column[e], self.entry[e])]
        return total

    def held_limit(self, k: cython.int, bound: Floats) -> float:
        """The limit of the row in the relaxation, moved no further than the box."""
        reach = self.box * self.size[k]
        return self.sense[k] * (self.limit[k] + min(max(self.opening(k, bound), -reach), reach))

    def is_boxed(self, k: cython.int, bound: Floats) -> bool:
        return self.opening(k, bound) > self.box * self.size[k]

    def widen(self) -> bool:
        """Return False once the box is as wide as any M."""
        if self.box >= self.widest_box:
            return False
        self.box *= GROWTH
        return True

    def breaker(self, k: cython.int, activity: float, x: Floats, bound: Floats) -> int:
        """If the whole values in x break the row, a side whose rise would mend that. Else −1."""
        opening, side = 0.0, -1
        for e in range(self.start[k], self.start[k + 1]):
            j, whole = self.column[e], floor(x[self.column[e]] + 0.5)
            opening -= self.entry[e] * (whole if fabs(x[j] - whole) <= NEAR else x[j])
            least = side_of(j, self.entry[e])
            if side < 0 and (-whole if least & 1 else whole) > bound[least]:
                side = least ^ 1
        excess = self.sense[k] * activity - self.limit[k]
        return side if excess > opening + LEEWAY else -1
