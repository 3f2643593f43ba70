from pyomo_surrogate.core.linalg.containers.lists cimport Triplets, Lists
from pyomo_surrogate.core.linalg.lu.long_columns cimport LongColumns
from pyomo_surrogate.core.linalg.lu.pivots cimport Pivots
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Buckets:
    cdef Ints first, last, next, previous
    cdef int members

    cdef inline void insert(self, int member, int count, bint at_end) noexcept nogil
    cdef inline void link(self, int previous, int following) noexcept nogil
    cdef inline void remove(self, int member) noexcept nogil


@cython.final
cdef class Nucleus:
    cdef object budget
    cdef Pivots pivots
    cdef LongColumns long_columns
    cdef Lists rows, columns
    cdef Buckets row_buckets, column_buckets
    cdef Ints row_name, column_name, row_number, seen, dead
    cdef Floats largest, multiplier
    cdef int height, width, best_row, best_column
    cdef bint is_crowded
    cdef double entries, best_cost, best_size

    cdef int eliminate(self, Triplets entries) except -1 nogil
    cdef int eliminate_all(self, Triplets entries) except -1 nogil
    cdef int load(self, Triplets entries) except -1 nogil
    cdef bint choose(self) noexcept nogil
    cdef inline void consider(self, int i, int c, double size) noexcept nogil
    cdef int pivot(self, int i, int c) except -1 nogil
    cdef int update_column(self, int c, int i, int first, int last) except -1 nogil
    cdef void file_column(self, int c) noexcept nogil
    cdef void file_row(self, int i) noexcept nogil
    cdef inline int row_length(self, int i) noexcept nogil
    cdef inline void retire(self, int i, int c) noexcept nogil
    cdef inline void sweep_row(self, int i) noexcept nogil
    cdef inline void unlink(self, int i, int c) noexcept nogil
    cdef int finish_dense(self) except -1
