from pyomo_surrogate.core.simplex.basis cimport Basis
from pyomo_surrogate.core.simplex.pricing cimport Pricing
from pyomo_surrogate.core.simplex.tableau cimport Ending, Tableau
from pyomo_surrogate.core.simplex.tolerances cimport Leniency, Tolerances
from pyomo_surrogate.core.native cimport Ints

cimport cython


@cython.final
cdef class PrimalPivots:
    cdef Basis basis
    cdef Tableau tableau
    cdef Tolerances tolerances
    cdef Pricing pricing
    cdef Ints in_reference
    cdef int entering, until_perturbed, poor_weights
    cdef double direction
    cdef bint must_rebuild, is_optional

    cpdef void begin(self, bint is_optional) noexcept nogil
    cdef int run(self, long long most_pivots, double most_work) except -1 nogil
    cpdef int force_pivot(self) except -1 nogil
    cpdef bint relax(self, Leniency leniency) noexcept nogil
    cdef int rebuild(self) except -1 nogil
    cdef void review_all(self) noexcept nogil
    cdef inline void review(self, int j) noexcept nogil
    cdef void reset_weights(self) noexcept nogil
    cdef void perturb(self) noexcept nogil
    cdef inline double longest_step(self) noexcept nogil
    cdef int iterate(self) except -1 nogil
    cdef int without_pivot(self) noexcept nogil
    cdef int pass_over(self) noexcept nogil
    cdef int flip(self) noexcept nogil
    cdef int pivot(self, int position) except -1 nogil
    cdef void update_weights(self, int position) noexcept nogil
