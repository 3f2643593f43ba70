from pyomo_surrogate.core.integer.node.domain cimport Domain
from pyomo_surrogate.core.integer.node.relaxation cimport Relaxation
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Plans:
    cdef Domain domain
    cdef object submit
    cdef Floats candidate
    cdef readonly Ints locks
    cdef public Floats best
    cdef public bint has_best
    cdef readonly double cutoff

    cpdef void set_cutoff(self, double cutoff) noexcept nogil
    cpdef int offer(self, Floats x) except -1 nogil
    cdef int offer_integers(self, Floats x) except -1 nogil
    cpdef int offer_point(self, Relaxation relaxation) except -1 nogil
    cdef double round(self, Floats x) noexcept nogil
    cdef bint is_feasible(self) noexcept nogil
    cdef int broken_switch(self, Floats x) noexcept nogil
