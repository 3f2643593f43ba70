from pyomo_surrogate.core.linalg.containers.lists cimport Triplets
from pyomo_surrogate.core.linalg.lu.pivots cimport Pivots
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class LongColumns:
    cdef Pivots pivots
    cdef Triplets waiting
    cdef double cancelled

    cdef int set_aside(self, Triplets entries) except -1 nogil
    cdef int bring_back(self, Triplets entries) except -1
    cdef void solve_lower(self, Floats column, Ints row_at_step) noexcept
