from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.native cimport Floats

cimport cython


@cython.final
cdef class SurrogateRow:
    cdef readonly Floats entry
    cdef readonly double constant
    cdef bint has_cost

    cdef double least(self, Domain domain) noexcept nogil
    cpdef int tighten(self, Domain domain, double cutoff) except -1 nogil
    cdef void copy(self, SurrogateRow other) noexcept nogil
