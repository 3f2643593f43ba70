from pyomo_surrogate.core.simplex.basis cimport Basis
from pyomo_surrogate.core.linalg.containers.vector cimport SparseVector
from pyomo_surrogate.core.simplex.solution cimport BasicSolution
from pyomo_surrogate.core.simplex.tableau cimport Tableau
from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.mip.node.big_m_rows cimport BigMRows
from pyomo_surrogate.core.mip.node.surrogate cimport SurrogateRow
from pyomo_surrogate.core.native cimport Floats

cimport cython


@cython.final
cdef class Weighing:
    cdef Domain domain
    cdef BigMRows big_m_rows
    cdef Basis basis
    cdef BasicSolution solution
    cdef Tableau tableau
    cdef SurrogateRow surrogate
    cdef Floats inverse_unit, product, row_terms
    cdef int model_rows
    cdef double objective_unit, least_slope
    cdef bint is_boxed_in, is_restated, has_slight_data

    cdef double weigh_rows(self, SparseVector weights, double factor, bint has_cost) noexcept nogil
    cdef double leave_out(self, int row, double weight) noexcept nogil
    cdef double limit_for(self, int row, double weight, double negligible) noexcept nogil
    cdef void weigh_huge_entries(self, SparseVector weights, double factor, double negligible, double unit) noexcept nogil
    cdef bint is_far(self, int side) noexcept nogil
    cdef bint is_beyond_noise(self, int j, double dual, double largest) noexcept nogil
    cdef double charge_for_dropping(self, int j, double cost, SparseVector weights, double factor, double largest) noexcept nogil
