from pyomo_surrogate.core.linalg.lu.factor cimport LU
from pyomo_surrogate.core.linalg.containers.vector cimport SparseVector
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython

# As outcome.Position has them. Read as bits, they say which ways a nonbasic variable can move.
cdef enum:
    BASIC = 0
    AT_LOWER = 1
    AT_UPPER = 2
    BETWEEN = 3
    CAN_RISE = 1
    CAN_FALL = 2


@cython.final
cdef class Basis:
    cdef int rows, columns, variables
    cdef Ints column_start, column_index, row_start, row_index
    cdef Floats column_value, row_value
    cdef readonly Ints basic, status
    cdef Ints wanted
    cdef readonly LU lu
    cdef readonly SparseVector column, inverse_row, row
    cdef SparseVector spare
    cdef double drop, own_work

    cpdef int choose(self, double smallest) except -1
    cdef int refactorise(self) except -1 nogil
    cdef int refactorise_above(self, double smallest) except -1 nogil
    cdef void add_column(self, SparseVector vector, int j, double factor) noexcept nogil
    cpdef void solve_column(self, int j) noexcept nogil
    cpdef void solve_inverse_row(self, int position) noexcept nogil
    cpdef void multiply_row(self, bint all_columns) noexcept nogil
    cdef void prepare_column(self, int j) noexcept nogil
    cdef void prepare_row(self, int position) noexcept nogil
    cpdef int exchange(self, int position, int entering, int status, double pivot) except -1 nogil
    cpdef double work(self) noexcept nogil
