from pyomo_surrogate.core.simplex.basis cimport Basis
from pyomo_surrogate.core.simplex.dual_ratio cimport DualRatioTest
from pyomo_surrogate.core.simplex.push_order cimport PushOrder
from pyomo_surrogate.core.simplex.solution cimport BasicSolution
from pyomo_surrogate.core.simplex.tableau cimport Tableau

cimport cython


@cython.final
cdef class Crossover:
    cdef Basis basis
    cdef BasicSolution solution
    cdef Tableau tableau
    cdef DualRatioTest test
    cdef PushOrder positions, variables
    cdef int passes_left
    cdef double eta_excess
    cdef readonly int dual_pushes, primal_pushes

    cdef bint run(self, double most_work) except -1 nogil
    cdef void classify(self) noexcept nogil
    cdef bint push_all(self, double most_work) except -1 nogil
    cdef int repair(self) except -1 nogil
    cdef int push_dual(self, int position) except -1 nogil
    cdef int push_value(self, int j) except -1 nogil
    cdef int note_eta(self) except -1 nogil
    cdef double towards_zero(self, int j) noexcept nogil
    cdef int exchange(self, int position, int entering, int status, double pivot) except -1 nogil
    cdef int status_at_rest(self, int j) noexcept nogil
    cdef int nearest_status(self, int j) noexcept nogil
