# cython: infer_types=True
"""From weights on the rows to a cut. The families that use it differ in how they find weights."""

import cython
from cython.cimports.pyomo_surrogate.core.basis.lu.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.integer.cuts.covers import propose_cover
from cython.cimports.pyomo_surrogate.core.integer.cuts.knapsack import Knapsack
from cython.cimports.pyomo_surrogate.core.integer.cuts.mir import propose_mir
from cython.cimports.pyomo_surrogate.core.integer.cuts.pool import Pool
from cython.cimports.pyomo_surrogate.core.integer.cuts.vertex import Vertex

from pyomo_surrogate.core import tolerances

ROUNDING = cython.declare(cython.double, tolerances.ROUNDING)
ROW_SHARE = cython.declare(cython.double, tolerances.ROW_SHARE)


class Rounding:
    """`sum` is Σ weight × (row − its logical variable), which is within `noise` of zero."""

    def __init__(self, vertex: Vertex, pool: Pool) -> None:
        self.vertex, self.pool, self.knapsack = vertex, pool, Knapsack(vertex)
        self.sum = SparseVector(vertex.columns + vertex.rows)
        self.noise = 0.0

    def clear(self) -> None:
        self.sum.clear()
        self.noise = 0.0

    def add_row(self, row: cython.int, weight: float) -> None:
        first, last = self.vertex.row_start[row], self.vertex.row_start[row + 1]
        for k in range(first, last):
            j, term = self.vertex.row_index[k], weight * self.vertex.row_value[k]
            left = abs(self.sum.value[j] + term)
            is_cancelled: cython.bint = left < ROW_SHARE * abs(term)
            self.noise += (ROUNDING * abs(term) + is_cancelled * left) * self.vertex.reach[j]
            self.sum.add(j, -self.sum.value[j] if is_cancelled else term)
        self.sum.add(self.vertex.columns + row, -weight)
        self.vertex.work += 6.0 * (last - first) + 10

    def round(self, sign: float) -> int:
        """Return whether sign × sum ≤ 0 has given a cut."""
        if not self.knapsack.load(self.sum, sign, self.noise):
            return False
        propose_mir(self.knapsack)
        propose_cover(self.knapsack)
        return self.knapsack.submit(self.pool)
