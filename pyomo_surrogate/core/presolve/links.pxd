from pyomo_surrogate.core.native cimport Flags, Floats, Ints


cdef enum:
    END = -1

cdef struct Entry:
    double value
    int row, column, left, right, up, down


cdef class LinkedMatrix:
    cdef Entry[::1] entries
    cdef Ints row_head, column_head, row_length, column_length, row_changed, column_changed
    cdef Ints column_touched
    cdef Flags measured
    cdef int spare, clock
    cdef readonly int nonzeros

    cdef void insert(self, int i, int j, double value) noexcept nogil
    cdef void erase(self, int e) noexcept nogil
    cdef int find(self, int i, int j) noexcept nogil
    cdef void touch_row(self, int i) noexcept nogil
    cdef void touch_column(self, int j) noexcept nogil
