cimport cython


@cython.final
cdef class Meter:
    cdef public double work
    cdef public long long pivots, pivot_limit
    cdef double next_check
    cdef object look

    cpdef int spend(self, double work) except -1 nogil
