from pyomo_surrogate.core.basis.basis cimport Basis
from pyomo_surrogate.core.basis.lu.vector cimport SparseVector
from pyomo_surrogate.core.basis.solution cimport BasicSolution
from pyomo_surrogate.core.basis.tableau cimport Tableau
from pyomo_surrogate.core.integer.node.domain cimport Domain
from pyomo_surrogate.core.integer.node.indicators cimport Indicators
from pyomo_surrogate.core.integer.node.surrogate cimport Surrogate
from pyomo_surrogate.core.native cimport Floats

cimport cython


@cython.final
cdef class Weighing:
    cdef Domain domain
    cdef Indicators indicators
    cdef Basis basis
    cdef BasicSolution solution
    cdef Tableau tableau
    cdef Surrogate surrogate
    cdef Floats inverse_unit, product, row_terms
    cdef int model_rows
    cdef double objective_unit
    cdef bint is_boxed_in

    cdef double weigh_rows(self, SparseVector weights, double factor, bint has_cost) noexcept nogil
    cdef double limit_for(self, int row, double weight, double negligible) noexcept nogil
    cdef void weigh_huge_entries(self, SparseVector weights, double factor, double negligible, double unit) noexcept nogil
    cdef bint is_far(self, int side) noexcept nogil
    cdef bint is_rounding(self, int j, double price, SparseVector weights, double factor) noexcept nogil
