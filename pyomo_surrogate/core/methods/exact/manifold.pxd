# What other kernels may use of manifold.py, which explains it.
cimport cython

from pyomo_surrogate.core.native cimport Floats


@cython.final
cdef class Manifold:
    cdef Py_ssize_t size, count
    cdef Floats storage
    cdef double* basis
    cdef double* triangle
    cdef double* coordinates
    cdef double* along
    cdef double* across
    cdef double sine

    cdef void split(self, Py_ssize_t entries, int* index, double* value, double sign) noexcept nogil
    cdef void add(self) noexcept nogil
    cdef void drop(self, Py_ssize_t position) noexcept nogil
    cdef void settle(self, double* distances, double* w) noexcept nogil
