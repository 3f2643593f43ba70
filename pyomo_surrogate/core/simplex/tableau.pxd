from pyomo_surrogate.core.simplex.basis cimport Basis
from pyomo_surrogate.core.simplex.solution cimport BasicSolution
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython

# How a step or a run of steps ends. A run goes on after NO_PIVOT, and is PAUSED at a limit.
cpdef enum Ending:
    PIVOTED
    NO_PIVOT
    DONE
    PAUSED
    BLOCKED


@cython.final
cdef class Tableau:
    cdef Basis basis
    cdef BasicSolution solution
    cdef readonly Floats lower, upper, cost, value, dual
    cdef Floats right_side
    cdef readonly Ints moves
    cdef public double primal_tolerance, dual_tolerance
    cdef double step
    cdef unsigned int seed
    cdef readonly long long pivots

    cpdef void load(self) noexcept nogil
    cpdef void load_face(self) noexcept nogil
    cdef void set_status(self, int j, int status) noexcept nogil
    cdef int refactorise(self) except -1 nogil
    cdef void compute_values(self) noexcept nogil
    cdef void compute_duals(self) noexcept nogil
    cdef int primal_ratio_test(self, double direction, double longest, double smallest) noexcept nogil
    cdef void move_value(self, int j, double change) noexcept nogil
    cdef void move_duals(self, int position, double change) noexcept nogil
    cdef int exchange(self, int position, int entering, int status, double pivot) except -1 nogil
    cdef double random(self) noexcept nogil
