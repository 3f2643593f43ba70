from pyomo_surrogate.core.simplex.basis cimport Basis
from pyomo_surrogate.core.native cimport Floats

cimport cython


@cython.final
cdef class BasicSolution:
    cdef Basis basis
    cdef readonly Floats lower, upper, cost, near_lower, near_upper
    cdef readonly Floats row_shift, cost_shift
    cdef readonly Floats value, dual
    cdef Floats value_low, dual_low, residual_low, row_terms, column_terms
    cdef double objective

    cpdef bint compute(self) noexcept nogil
    cpdef bint has_ties(self) noexcept nogil
    cdef int resting_status(self, int j) noexcept nogil
    cdef void place_nonbasic(self) noexcept nogil
    cdef bint refine(self, bint dual) noexcept nogil
    cdef void primal_residual(self) noexcept nogil
    cdef void dual_residual(self) noexcept nogil
    cdef inline double reduced_cost(self, int j) noexcept nogil
    cdef void price_columns(self) noexcept nogil
