from pyomo_surrogate.core.linalg.containers.arena cimport Arena

cimport cython

cdef enum:
    # Rows that are sorted among themselves, and whose products stay in the first-level cache.
    WINDOW = 1024


@cython.final
cdef class Slices:
    cdef Arena arena
    cdef Py_ssize_t rows, windows
    cdef int* first_slice
    cdef int* row
    cdef long long* start
    cdef int* index
    cdef double* value

    cdef Py_ssize_t cut(self, int* start, Py_ssize_t window, Py_ssize_t piece) noexcept nogil
    cdef void fill(self, int* start, int* index, double* value, Py_ssize_t window) noexcept nogil
    cdef Py_ssize_t multiply(self, Py_ssize_t window, double* x, double* product) noexcept nogil
    cdef Py_ssize_t multiply_squares(
        self, Py_ssize_t window, double* x, double* product) noexcept nogil
    cdef inline Py_ssize_t _multiply(
        self, Py_ssize_t window, double* x, double* product, bint squared) noexcept nogil
