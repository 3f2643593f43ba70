from pyomo_surrogate.core.simplex.basis cimport Basis
from pyomo_surrogate.core.simplex.dual cimport DualPivots
from pyomo_surrogate.core.linalg.containers.vector cimport SparseVector
from pyomo_surrogate.core.simplex.primal cimport PrimalPivots
from pyomo_surrogate.core.simplex.solution cimport BasicSolution
from pyomo_surrogate.core.simplex.tableau cimport Tableau
from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.mip.node.big_m_rows cimport BigMRows
from pyomo_surrogate.core.runtime.budget cimport Budget
from pyomo_surrogate.core.mip.node.surrogate cimport SurrogateRow
from pyomo_surrogate.core.mip.node.weighing cimport Weighing
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython

# How a solve of the relaxation ends.
cpdef enum Result:
    SOLVED
    CUT_OFF
    UNFINISHED
    FAILED


@cython.final
cdef class LpRelaxation:
    cdef Domain domain
    cdef Budget budget
    cdef BigMRows big_m_rows
    cdef Weighing weighing
    cdef readonly Basis basis
    cdef BasicSolution solution
    cdef readonly Tableau tableau
    cdef DualPivots dual_pivots
    cdef PrimalPivots primal
    cdef SparseVector moved
    cdef readonly SurrogateRow surrogate
    cdef readonly Floats unit, x
    cdef Floats inverse_unit, violation
    cdef int model_rows
    cdef Ints steered
    cdef readonly Ints fractional
    cdef readonly int fractional_count
    cdef readonly double objective, bound
    cdef double objective_unit, objective_scale, offset, counted_work
    cdef long long counted_pivots
    cdef public double looseness
    cdef bint has_stale_duals

    cpdef int solve(self, double cutoff, double most_work) except -1 nogil
    cdef bint is_held_by_box(self, int result) noexcept nogil
    cdef int optimise(self, double cutoff, double most_work) except -1 nogil
    cdef int estimate(self, double cutoff, long long most_pivots) except -1 nogil
    cdef int run_dual(self, double cutoff, long long most_pivots, double most_work) except -1 nogil
    cdef double health(self) noexcept nogil
    cdef int run_primal(self, double most_work) except -1 nogil
    cdef bint is_refuted(self) noexcept nogil
    cdef void load_bounds(self) noexcept nogil
    cdef void compute_duals(self) noexcept nogil
    cdef void take_true_duals(self) noexcept nogil
    cdef void read_point(self) noexcept nogil
    cdef bint is_fractional(self, int j, double x) noexcept nogil
    cdef void check_indicator(self, int k) noexcept nogil
    cdef void measure_violation(self, int j) noexcept nogil
    cdef int free_side(self, int j) noexcept nogil
    cpdef bint is_cut_off(self, int trail_size) noexcept nogil
    cdef int adopt_statuses(self) except -1 nogil
    cdef int account(self) except -1 nogil
