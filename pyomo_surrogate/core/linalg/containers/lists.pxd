from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Triplets:
    cdef Ints row, column
    cdef Floats value
    cdef int count

    cdef int reserve(self, int more) except -1 nogil
    cdef int grow(self, Py_ssize_t size) except -1


cdef class Lists:
    cdef Ints start, end, limit, index, owner
    cdef Floats value
    cdef int used, filled

    cdef int fill(self, Triplets entries, bint by_row, int lists, int spare) except -1 nogil
    cdef int open(self, int owner, int capacity) except -1 nogil
    cdef int reserve(self, int owner, int more) except -1 nogil
    cdef int grow(self, Py_ssize_t size) except -1


# `record` and `append` need space that has been reserved.
cdef inline void record(Triplets entries, int row, int column, double value) noexcept nogil:
    cdef int k = entries.count
    entries.row[k], entries.column[k], entries.value[k] = row, column, value
    entries.count = k + 1


cdef inline void append(Lists lists, int owner, int index, double value) noexcept nogil:
    cdef int k = lists.end[owner]
    lists.index[k], lists.value[k] = index, value
    lists.end[owner] = k + 1
