from pyomo_surrogate.core.simplex.basis cimport Basis
from pyomo_surrogate.core.simplex.tableau cimport Tableau
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class DualRatioTest:
    cdef Basis basis
    cdef Tableau tableau
    cdef Ints variable, group_end
    cdef Floats rate, slack
    cdef int count, flips
    cdef double step

    cdef int choose(self, double direction, double slope, double smallest) noexcept nogil
    cdef double gather(self, double direction, double smallest) noexcept nogil
    cdef void narrow(self, double reach, double slope) noexcept nogil
    cdef int take_within(self, int first, double reach, double* slope) noexcept nogil
    cdef double reach_from(self, int first) noexcept nogil
    cdef int largest_rate(self, int first, int last) noexcept nogil
    cdef int leap(self, int first, double* slope) noexcept nogil
    cdef void flip_before(self, int k, int last) noexcept nogil
