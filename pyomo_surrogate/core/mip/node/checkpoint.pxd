from pyomo_surrogate.core.mip.node.relaxation cimport LpRelaxation
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Checkpoint:
    cdef LpRelaxation relaxation
    cdef Floats value, dual, cost, weight
    cdef Ints status, basic
    cdef int trail_size, updates, factorisations

    cdef int save(self) except -1 nogil
    cdef int restore(self) except -1 nogil
