cimport cython


cdef extern from "pyomo_surrogate/core/linalg/machine/crew.h" nogil:
    ctypedef int (*Job)(void* context, Py_ssize_t part, Py_ssize_t seat) except -1 nogil
    ctypedef struct Board:
        pass

    Board* open_board(long workers)
    void close_board(Board* board)
    int share_job(Board* board, Job job, void* context, long parts) except -1
    void raise_flag(long* flag)
    bint await_flag(Board* board, long* flag)


@cython.final
cdef class Crew:
    cdef Board* board
    cdef readonly Py_ssize_t size

    cdef int run(self, Job job, void* context, Py_ssize_t parts) except -1 nogil
    cdef bint wait_for(self, long* flag) noexcept nogil
