from pyomo_surrogate.core.simplex.basis cimport Basis
from pyomo_surrogate.core.simplex.tableau cimport Tableau

cimport cython

# In the place of a position or a variable: nothing blocks, or rounding hides what does.
cdef enum:
    NOTHING = -1
    HIDDEN = -2


@cython.final
cdef class RatioTests:
    cdef Basis basis
    cdef Tableau tableau
    cdef double step
    cdef bint is_random

    cdef int leaving(self, int j, double direction, double longest) noexcept
    cdef int entering(self, int position, double direction, int first) noexcept
    cdef int primal(self, double direction, double longest, double smallest) noexcept
    cdef int dual(self, double direction, double smallest) noexcept
    cdef inline bint is_better(self, double slack, double rate, double* merit) noexcept
