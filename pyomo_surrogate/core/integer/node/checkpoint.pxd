from pyomo_surrogate.core.integer.node.relaxation cimport Relaxation
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Checkpoint:
    cdef Relaxation relaxation
    cdef Floats value, price, cost, weight
    cdef Ints status, basic
    cdef int trail_size, updates, factorisations

    cdef int save(self) except -1 nogil
    cdef int restore(self) except -1 nogil
