from pyomo_surrogate.core.basis.lu.lists cimport Entries
from pyomo_surrogate.core.basis.lu.pivots cimport Pivots
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class LongColumns:
    cdef Pivots pivots
    cdef Entries waiting
    cdef double cancelled

    cdef int set_aside(self, Entries entries) except -1 nogil
    cdef int bring_back(self, Entries entries) except -1
    cdef void solve_lower(self, Floats column, Ints row_at_step) noexcept
