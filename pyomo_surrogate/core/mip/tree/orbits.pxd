from pyomo_surrogate.core.mip.tree.path cimport NodePath
from pyomo_surrogate.core.native cimport Flags, Floats, Ints

cimport cython


@cython.final
cdef class Orbits:
    cdef Ints start, generator, blocked, visited, queue
    cdef Floats image
    cdef Flags is_binary
    cdef int clock

    cdef int fix(self, NodePath path) except -1 nogil
