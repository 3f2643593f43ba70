from pyomo_surrogate.core.native cimport Floats, Ints
from pyomo_surrogate.core.presolve.interval cimport Interval


# What one reduction must remember. Each rule fills the fields that it needs.
cdef struct Record:
    size_t undo, redo
    # Saved terms: the row's from `start` to `middle`, then the column's up to `end`.
    Py_ssize_t start, middle, end
    int row, column, twin, moved
    double factor, cost
    Interval bounds, limits

ctypedef void (*Replay)(Answer answer, Record* record) noexcept nogil


cdef class Tape:
    cdef Record[::1] records
    cdef Ints index
    cdef Floats value
    cdef Py_ssize_t length, terms, spare_records, spare_terms

    cdef Record* add(self, Replay undo, int row, int column) noexcept nogil
    cdef void save(self, int index, double value) noexcept nogil
    cdef int reserve(self) except -1 nogil


cdef class Answer:
    cdef Tape tape
    cdef Floats x, y, reduced_cost
    cdef bint rays
    cdef double activity

    cdef Interval span(self, Interval bounds) noexcept nogil
    cdef double row_activity(self, Record* record) noexcept nogil
    cdef double column_price(self, Record* record) noexcept nogil
    cdef void add_dual(self, Record* record, double dual) noexcept nogil
