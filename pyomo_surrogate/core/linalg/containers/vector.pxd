from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class SparseVector:
    cdef Floats value
    cdef Ints index
    cdef int count
    cdef double density

    cdef void clear(self) noexcept nogil
    cdef void copy(self, SparseVector other) noexcept nogil
    cdef void add(self, int i, double term) noexcept nogil
    cdef void reindex(self, double negligible) noexcept nogil
    cdef double largest(self) noexcept nogil
    cdef int place_of_largest(self) noexcept nogil
    cdef double squared_norm(self) noexcept nogil
