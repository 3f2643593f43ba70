from pyomo_surrogate.core.integer.node.domain cimport Domain
from pyomo_surrogate.core.native cimport Floats

cimport cython


@cython.final
cdef class Surrogate:
    cdef readonly Floats entry
    cdef readonly double constant
    cdef bint has_cost

    cdef double least(self, Domain domain) noexcept nogil
    cpdef int tighten(self, Domain domain, double cutoff) except -1 nogil
    cdef void copy(self, Surrogate other) noexcept nogil
