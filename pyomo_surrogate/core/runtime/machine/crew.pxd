cimport cython


cdef extern from "pyomo_surrogate/core/runtime/machine/crew.h" nogil:
    ctypedef int (*Job)(void* context, Py_ssize_t part, Py_ssize_t thread) except -1 nogil
    ctypedef struct Pool:
        pass

    enum: MOST_LIMITERS

    Pool* open_pool(long workers, const size_t* limiters)
    void close_pool(Pool* pool)
    int share_job(Pool* pool, Job job, void* context, long parts) except -1
    void raise_flag(long* flag)
    bint await_flag(Pool* pool, long* flag)


@cython.final
cdef class Crew:
    cdef Pool* pool
    cdef readonly Py_ssize_t size

    cdef int run(self, Job job, void* context, Py_ssize_t parts) except -1 nogil
    cdef bint wait_for(self, long* flag) noexcept nogil
