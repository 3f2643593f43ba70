from pyomo_surrogate.core.simplex.basis cimport Basis
from pyomo_surrogate.core.simplex.solution cimport BasicSolution
from pyomo_surrogate.core.native cimport Floats

cimport cython

# How much of a miss is let pass.
cpdef enum Leniency:
    NOISE
    SLIGHT
    VERIFIABLE


@cython.final
cdef class Tolerances:
    cdef Basis basis
    cdef BasicSolution solution
    cdef readonly Floats absolute_scale
    cdef public double tolerance, noise, objective_scale
    cdef public bint shifts_unasked
    cdef readonly double primal_violation, dual_violation

    cpdef void judge(self) noexcept nogil
    cdef double judge_value(self, int j) noexcept nogil
    cdef double judge_dual(self, int j) noexcept nogil
    cdef double of_row(self, int i, Leniency leniency) noexcept nogil
    cdef double of_cost(self, int j, Leniency leniency) noexcept nogil
    cdef double of_value(self, int j) noexcept nogil
    cdef double of_dual(self, int j) noexcept nogil
    cdef bint shift_rows(self, int position, double change, Leniency leniency) noexcept nogil
    cdef bint shift_costs(self, int entering, double change, Leniency leniency) noexcept nogil
