from pyomo_surrogate.core.simplex.basis cimport Basis
from pyomo_surrogate.core.simplex.dual_ratio cimport DualRatioTest
from pyomo_surrogate.core.linalg.containers.vector cimport SparseVector
from pyomo_surrogate.core.simplex.pricing cimport Pricing
from pyomo_surrogate.core.simplex.tableau cimport Ending, Tableau
from pyomo_surrogate.core.simplex.tolerances cimport Leniency, Tolerances

cimport cython


@cython.final
cdef class DualPivots:
    cdef Basis basis
    cdef Tableau tableau
    cdef Tolerances tolerances
    cdef DualRatioTest test
    cdef Pricing pricing
    cdef SparseVector edge, flipped
    cdef int position, until_perturbed
    cdef double direction, gain, most_gain, reweighing
    cdef bint must_rebuild

    cpdef void begin(self) noexcept nogil
    cdef int run(self, long long most_pivots, double most_work) except -1 nogil
    cpdef int force_pivot(self) except -1 nogil
    cpdef bint relax(self, Leniency leniency) noexcept nogil
    cdef int rebuild(self) except -1 nogil
    cdef void make_dual_feasible(self, bint is_first) noexcept nogil
    cdef void perturb(self) noexcept nogil
    cdef inline double violation(self, int position) noexcept nogil
    cdef void review(self, SparseVector moved) noexcept nogil
    cdef int iterate(self) except -1 nogil
    cdef int without_pivot(self) noexcept nogil
    cdef int pass_over(self) noexcept nogil
    cdef int pivot(self, int entering) except -1 nogil
    cdef void flip(self) noexcept nogil
    cdef void update_weights(self) noexcept nogil
