cimport cython


@cython.final
cdef class Inputs:
    cdef list notes
    cdef bint wanted, complete

    cdef void begin(self, object first, object second, object third)
    cdef tuple end(self)
    cdef void note_param(self, object param, object held)
    cdef void note_named(self, object named, object expression)
    cdef void note_sum(self, object node, list terms, Py_ssize_t count)
    cdef tuple since(self, Py_ssize_t first)
    cdef void repeat(self, tuple notes)


cdef bint are_unchanged(tuple notes, object first, object second, object third) except -1
