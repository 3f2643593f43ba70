from pyomo_surrogate.core.basis.lu.vector cimport SparseVector
from pyomo_surrogate.core.integer.cuts.knapsack cimport Knapsack
from pyomo_surrogate.core.integer.cuts.pool cimport Pool
from pyomo_surrogate.core.integer.cuts.vertex cimport Vertex

cimport cython


@cython.final
cdef class Rounding:
    cdef Vertex vertex
    cdef Pool pool
    cdef Knapsack knapsack
    cdef SparseVector sum
    cdef double noise

    cdef void clear(self) noexcept
    cdef void add_row(self, int row, double weight) noexcept
    cdef int round(self, double sign) except -1
