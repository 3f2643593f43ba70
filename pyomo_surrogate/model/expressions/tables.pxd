cimport cython

from pyomo_surrogate.core.native cimport Floats, Ints, Longs


@cython.final
cdef class Terms:
    cdef Ints column
    cdef Floats value
    cdef Py_ssize_t size

    cdef void push(self, int column, double value)
    cdef void copy(self, Terms source, Py_ssize_t first, Py_ssize_t end)
    cdef void scale(self, Py_ssize_t first, double factor) noexcept
    cdef tuple compressed(self, Terms ends)


@cython.final
cdef class Numbering:
    cdef readonly list members
    cdef Longs slots

    cdef int number(self, object member) except -1
    cdef Py_ssize_t _slot(self, object member) noexcept
