from pyomo_surrogate.core.analysis.sensitivity.excursion cimport Excursion
from pyomo_surrogate.core.analysis.sensitivity.ratios cimport RatioTests
from pyomo_surrogate.core.simplex.basis cimport Basis
from pyomo_surrogate.core.simplex.tableau cimport Tableau

cimport cython


@cython.final
cdef class Parametric:
    cdef Basis basis
    cdef Tableau tableau
    cdef Excursion excursion
    cdef RatioTests tests
    cdef object budget
    cdef double slope, length
    cdef long long turns, stalls

    cdef bint begin(self) except -1
    cdef tuple finish(self, bint is_known)
    cdef bint goes_on(self, bint has_moved) except -1
    cdef bint follow_bound(self, int k, int side, double direction) except -1
    cdef bint follow_cost(self, int j, double direction) except -1
