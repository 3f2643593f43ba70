from pyomo_surrogate.core.linalg.factor cimport Factor
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class NormalEquations:
    cdef Factor factor
    cdef Ints rank, order, dense, border
    cdef Ints node_start, node_index, column_start, column_index, cursor
    cdef Floats node_value, column_value
    cdef Floats weights, diagonal
    cdef Floats residual, search, guess, answer, lifted, moved
    cdef Py_ssize_t rows, columns, nodes
    cdef double miss

    cdef int refactor(self, Floats weights, Floats diagonal) except -1 nogil
    cdef int add_row(self, Py_ssize_t node, Py_ssize_t target) except -1 nogil
    cdef int solve_into(
        self, Floats f, Floats g, Floats dx, Floats dy, double accuracy, int rounds) except -1 nogil
    cdef double precondition(self) except? -1 nogil
