from pyomo_surrogate.core.linalg.containers.arena cimport Arena
from pyomo_surrogate.core.runtime.machine.crew cimport Job
from pyomo_surrogate.core.linalg.cholesky.normal cimport NormalEquations

cimport cython

# The columns or the rows of one window of the matrix, with their sides and their figures.
ctypedef struct Block:
    Py_ssize_t begin, end, first_side, last_side
    double primal_error, dual_error, primal_move, dual_move, squared_move
    double objective, dual_objective, complementarity


@cython.final
cdef class Trial:
    cdef Arena arena
    cdef readonly NormalEquations equations
    cdef Py_ssize_t rows, columns, variables, block_count
    cdef readonly Py_ssize_t sides
    cdef Block* blocks
    cdef readonly bint quadratic
    # For each variable.
    cdef int* side_count
    cdef double* cost
    cdef double* hessian
    cdef double* gradient
    cdef double* z
    cdef double* anchor_z
    cdef double* dual_residual
    # For each row.
    cdef double* y
    cdef double* anchor_y
    cdef double* primal_residual
    # For each side.
    cdef int* owner
    cdef signed char* sign
    cdef double* bound
    cdef double* slack
    cdef double* multiplier
    cdef double* side_residual
    cdef readonly double regularisation, complementarity, primal_error, dual_error
    cdef readonly double primal_move, dual_move, squared_move, balance
    cdef readonly double objective, dual_objective

    cdef void list_sides(self, Block* block, double* lower, double* upper) noexcept
    cpdef double row_pull(self) noexcept
    cpdef double dual_pull(self) noexcept
    cdef int each_block(self, Job job, void* context) except -1 nogil
    cdef int measure(self) except -1 nogil
    cdef int measure_block(self, Py_ssize_t number, Py_ssize_t thread) except -1 nogil
    cdef void measure_gradient(self, Py_ssize_t window, Block* block) noexcept nogil
    cdef void measure_rows(self, Py_ssize_t window, Block* block) noexcept nogil
