from pyomo_surrogate.core.linalg.containers.lists cimport Triplets, Lists
from pyomo_surrogate.core.linalg.lu.pivots cimport Pivots
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Singletons:
    cdef Pivots pivots
    cdef Ints start, index, chosen, row_count, column_count, queue
    cdef Floats value
    cdef Triplets active
    cdef Lists rows
    cdef bint rows_first

    cdef int peel(self, int columns) except -1 nogil
    cdef int gather(self, int columns) except -1 nogil
    cdef void peel_columns(self, int columns) noexcept nogil
    cdef void peel_rows(self) noexcept nogil
    cdef double largest_active(self, int column) noexcept nogil
