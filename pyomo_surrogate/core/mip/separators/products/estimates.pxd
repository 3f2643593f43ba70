from pyomo_surrogate.core.linalg.containers.lists cimport Lists, Triplets
from pyomo_surrogate.core.mip.cuts.point cimport CutPoint
from pyomo_surrogate.core.native cimport Ints

cimport cython


@cython.final
cdef class Estimates:
    cdef CutPoint point
    cdef Triplets found, table
    cdef Lists of_factor
    cdef Ints switch, switches

    cdef void read_pair(self, int row_side) noexcept
    cdef int read_triple(self, int row_side) except -1
    cdef int add(self, int factor, int partner, int side, double slope) except -1
