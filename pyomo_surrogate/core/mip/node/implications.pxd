from pyomo_surrogate.core.linalg.containers.lists cimport Lists
from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.native cimport Ints

cimport cython


@cython.final
cdef class Implications:
    cdef Domain domain
    cdef Lists implied
    cdef Ints is_known

    cdef bint is_binary(self, int column) noexcept
    cdef bint still_raises(self, int k) noexcept
    cdef int probe(self, int column) except -1
    cdef int assume(self, int side) except -1
    cdef int refute(self, int side) except -1
