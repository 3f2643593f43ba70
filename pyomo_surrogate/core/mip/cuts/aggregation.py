# cython: infer_types=True
"""From weights on the rows to a cut. The families that use it differ in how they find weights."""

import cython
from cython.cimports.pyomo_surrogate.core.linalg.containers.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.mip.cuts.covers import propose_cover
from cython.cimports.pyomo_surrogate.core.mip.cuts.knapsack import Knapsack
from cython.cimports.pyomo_surrogate.core.mip.cuts.mir import propose_mir
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint
from cython.cimports.pyomo_surrogate.core.mip.cuts.pool import Pool

from pyomo_surrogate.core import tolerances

ROUNDING = cython.declare(cython.double, tolerances.ROUNDING)
ROW_SHARE = cython.declare(cython.double, tolerances.ROW_SHARE)


class Aggregation:
    """`sum` is Σ weight × (row − its logical variable), which is within `noise` of zero."""

    def __init__(self, point: CutPoint, pool: Pool) -> None:
        self.point, self.pool, self.knapsack = point, pool, Knapsack(point)
        self.sum = SparseVector(point.columns + point.rows)
        self.noise = 0.0

    def clear(self) -> None:
        self.sum.clear()
        self.noise = 0.0

    def add_row(self, row: cython.int, weight: float) -> None:
        first, last = self.point.row_start[row], self.point.row_start[row + 1]
        for k in range(first, last):
            j, term = self.point.row_index[k], weight * self.point.row_value[k]
            left = abs(self.sum.value[j] + term)
            is_cancelled: cython.bint = left < ROW_SHARE * abs(term)
            self.noise += (ROUNDING * abs(term) + is_cancelled * left) * self.point.reach[j]
            self.sum.add(j, -self.sum.value[j] if is_cancelled else term)
        self.sum.add(self.point.columns + row, -weight)
        self.point.work += 6.0 * (last - first) + 10

    def round(self, sign: float) -> int:
        """Return whether sign × sum ≤ 0 has given a cut."""
        if not self.knapsack.load(self.sum, sign, self.noise):
            return False
        propose_mir(self.knapsack)
        propose_cover(self.knapsack)
        return self.knapsack.submit(self.pool)
