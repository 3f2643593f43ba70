from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class BigMRows:
    cdef readonly int count
    cdef Ints row, start, column, place
    cdef Floats entry, sense, limit, size
    cdef double box, widest_box

    cdef double opening(self, int k, Floats bound) noexcept nogil
    cdef double held_limit(self, int k, Floats bound) noexcept nogil
    cdef bint is_boxed(self, int k, Floats bound) noexcept nogil
    cdef bint widen(self) noexcept nogil
    cdef int breaker(self, int k, double activity, Floats x, Floats bound) noexcept nogil
