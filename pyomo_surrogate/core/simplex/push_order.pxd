cimport cython


@cython.final
cdef class PushOrder:
    cdef long long count, left, place, stride
    cdef double excess

    cdef void begin(self, int count) noexcept nogil
    cdef int current(self) noexcept nogil
    cdef void advance(self) noexcept nogil
    cdef void note(self, int reach) noexcept nogil
