# What other kernels may use of system.py, which explains it.
cimport cython

from pyomo_surrogate.core.methods.paper.choice cimport Choice
from pyomo_surrogate.core.native cimport Flags, Floats, Ints


@cython.final
cdef class System:
    cdef readonly Py_ssize_t m, n, m1, n1, rows
    cdef Py_ssize_t x_signs, y_signs, optimality
    cdef Ints row_start, row_index, column_start, column_index, normal_index
    cdef Floats row_value, column_value, normal_value, b, u, optimality_cosines
    cdef Floats w, distance, rhs, scale, terms
    cdef Flags equation

    cdef void initialize(self) noexcept nogil
    cdef Py_ssize_t normal(self, Py_ssize_t row) noexcept nogil
    cdef void add_column(self, Py_ssize_t column, double factor, double* total) noexcept nogil
    cdef void refresh(self) noexcept nogil
    cdef void consider(self, Py_ssize_t row, Choice* best) noexcept nogil
    cdef Choice choose1(self) noexcept nogil
    cdef void dotprd(self, Py_ssize_t row, double factor, double* total) noexcept nogil
    cdef Choice choose2(self, double r, double* cosines, double delta) noexcept nogil
    cdef void update(self, Py_ssize_t row, double r) noexcept nogil
