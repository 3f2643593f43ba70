from pyomo_surrogate.core.linalg.containers.arena cimport Arena


cdef enum:
    END = -1
    # Marks: a bit for each rule that has yet to see a change, and one for a stale activity.
    UNMEASURED = 1
    ALL_MARKS = 0xFFFF

ctypedef unsigned short Marks

cdef struct Entry:
    double value
    int row, column, left, right, up, down


cdef class LinkedMatrix:
    cdef Arena arena
    cdef Entry* entries
    cdef int* row_head
    cdef int* column_head
    cdef int* row_length
    cdef int* column_length
    cdef int* column_touched
    cdef Marks* row_marks
    cdef Marks* column_marks
    cdef int rows, columns, nonzeros, capacity, used, spare, clock

    cdef void insert(self, int i, int j, double value) noexcept nogil
    cdef void erase(self, int e) noexcept nogil
    cdef void clear_row(self, int i) noexcept nogil
    cdef void clear_column(self, int j) noexcept nogil
    cdef int find(self, int i, int j) noexcept nogil
    cdef void touch_row(self, int i) noexcept nogil
    cdef void touch_column(self, int j) noexcept nogil


cdef inline int next_marked(Marks* marks, int start, int end, Marks mark) noexcept nogil:
    # The first position from `start` with this mark, or `end`. It skips eight at a time.
    cdef Marks* ahead
    while start < end and not marks[start] & mark:
        start += 1
        while start + 8 <= end:
            ahead = marks + start
            if (ahead[0] | ahead[1] | ahead[2] | ahead[3] | ahead[4] | ahead[5] | ahead[6] | ahead[7]) & mark:
                while not marks[start] & mark:
                    start += 1
                return start
            start += 8
    return start


cdef inline int count_marked(Marks* marks, int end, Marks mark) noexcept nogil:
    cdef int count = 0, line
    for line in range(end):
        count += marks[line] & mark != 0
    return count
