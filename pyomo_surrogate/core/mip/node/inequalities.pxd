from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Inequalities:
    cdef Ints start, index
    cdef Floats value, limit
    cdef readonly int count
    cdef int entries

    cdef int push(self, int column, double value) except -1 nogil
    cdef int close(self, double limit) except -1 nogil
    cdef void discard(self) noexcept nogil
    cdef void keep(self, Ints is_kept) noexcept nogil
