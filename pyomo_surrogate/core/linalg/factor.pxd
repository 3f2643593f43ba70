from pyomo_surrogate.core.native cimport Floats, Ints, Longs

cimport cython


@cython.final
cdef class Factor:
    cdef object budget
    cdef Ints panel_of, first_column, rows
    cdef Longs row_start, value_start
    cdef Floats values, pivots, inverse_pivots, signs, sizes, left, product, gathered
    cdef Ints place, relative, waiting, next_waiting, done
    cdef Py_ssize_t panels
    cdef double work

    cdef int begin(self) except -1 nogil
    cdef Py_ssize_t open_panel(self, Py_ssize_t panel) except -1 nogil
    cdef int close_panel(self, Py_ssize_t panel) except -1 nogil
    cdef int apply_update(self, Py_ssize_t source, Py_ssize_t panel) except -1 nogil
    cdef int multiply(
        self, Py_ssize_t panel, Py_ssize_t depth, Py_ssize_t top, Py_ssize_t count) except -1 nogil
    cdef int eliminate(self, Py_ssize_t panel) except -1 nogil
    cdef int queue(self, Py_ssize_t panel, Py_ssize_t done) except -1 nogil
    cdef int solve(self, Floats x) except -1 nogil
    cdef inline void forward(self, Py_ssize_t panel, double* x) noexcept nogil
    cdef inline void backward(self, Py_ssize_t panel, double* x) noexcept nogil
