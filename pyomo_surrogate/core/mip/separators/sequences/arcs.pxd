from pyomo_surrogate.core.mip.cuts.point cimport CutPoint
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython

# The two ends of an arc.
cdef enum:
    TAIL = 0
    HEAD = 1


@cython.final
cdef class Arcs:
    cdef CutPoint point
    cdef int count
    cdef Ints side, end, first_of_side, next_of_side, degree_side, is_kept
    cdef Floats length

    cdef void read_row(self, int row_side) noexcept
    cdef void add(self, int side, int tail, int head, double length) noexcept
    cdef bint is_reversible(self, int arc) noexcept
    cdef void find_degree_rows(self)
    cdef int list_exclusive(self, int row_side, Ints listed) noexcept
