from pyomo_surrogate.core.linalg.containers.vector cimport SparseVector
from pyomo_surrogate.core.mip.cuts.knapsack cimport Knapsack
from pyomo_surrogate.core.mip.cuts.pool cimport Pool
from pyomo_surrogate.core.mip.cuts.point cimport CutPoint

cimport cython


@cython.final
cdef class Aggregation:
    cdef CutPoint point
    cdef Pool pool
    cdef Knapsack knapsack
    cdef SparseVector sum
    cdef double noise

    cdef void clear(self) noexcept
    cdef void add_row(self, int row, double weight) noexcept
    cdef int round(self, double sign) except -1
