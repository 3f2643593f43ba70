from pyomo_surrogate.core.linalg.containers.arena cimport Arena
from pyomo_surrogate.core.linalg.cholesky.normal cimport NormalEquations

cimport cython

# The arrays of a SparseMatrix.
ctypedef struct Rows:
    int* start
    int* index
    double* value


cdef class ActiveSetSolver:
    cdef Arena arena
    cdef NormalEquations equations
    cdef Py_ssize_t rows, columns
    cdef Rows by_row, by_column, coupling
    cdef double* cost
    cdef double* curvature
    # For each variable. The rows' duals are y, and the columns' values x.
    cdef double* lower
    cdef double* upper
    cdef double* active
    cdef double* value
    cdef double* dual
    cdef double* value_terms
    cdef double* dual_terms
    # What the coupling adds to each column's dual and to its terms.
    cdef double* pull
    cdef double* pull_terms
    # The weights of the factor or the sides of a solve, and its answer.
    cdef double* given
    cdef double* step
    # The share of its terms by which a variable must be wrong to count as a fault.
    cdef double noise

    cdef int refactor(self) except -1 nogil
    cdef int solve_once(self) except -1 nogil
    cdef void hold(self, object start, object active) except *
    cdef int factorise(self, double damping) except -1 nogil
    cdef int settle(self, double damping, bint is_guess) except -1 nogil
    cdef bint has_clear_violation(self, double miss) noexcept nogil
    cdef int take_step(self) except -1 nogil
    cdef double largest_leftover(self, double damping) noexcept nogil
    cdef void measure_pull(self) noexcept nogil
    cdef double measure(self) noexcept nogil
    cdef inline bint is_violation(self, Py_ssize_t k) noexcept nogil
    cdef inline double signed_dual(self, Py_ssize_t k) noexcept nogil
