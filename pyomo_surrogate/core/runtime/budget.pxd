cimport cython


@cython.final
cdef class Budget:
    cdef public double work, deadline
    cdef public long long steps, stride
    cdef public object heartbeat
    cdef readonly double started, work_limit
    cdef readonly long long step_limit
    cdef double next_check
    cdef Budget parent

    cpdef int spend(self, double work) except -1 nogil
