from pyomo_surrogate.core.linalg.containers.arena cimport Arena
from pyomo_surrogate.core.presolve.interval cimport Interval


cdef struct Term:
    double value
    int index

# What one reduction must remember. Each rule fills the fields that it needs. On the tape it is
# followed by the terms saved from its row, those from its column, and any saved intervals.
cdef struct Record:
    void* replay
    Record* following
    int row, column, row_terms, column_terms, twin, moved
    double factor, cost, value

ctypedef void (*Replay)(PrimalDual point, Record* record) noexcept nogil


cdef class Tape:
    cdef Arena arena
    cdef char* cursor
    cdef char* reserved_up_to
    cdef size_t spare_bytes
    cdef Record* first_undo
    cdef Record* first_redo
    cdef Record* last_redo

    cdef Record* add(self, Replay undo, int row, int column) noexcept nogil
    cdef Record* add_redo(self, Replay redo, int row, int column) noexcept nogil
    cdef int grow(self) except -1


cdef class PrimalDual:
    cdef double* x
    cdef double* y
    cdef double* reduced_cost
    cdef bint rays
    cdef double activity

    cdef void hold(self, double* x, double* y, double* reduced_cost, bint rays) noexcept
    cdef void replay(self, Record* record) noexcept nogil
    cdef Interval span(self, Interval bounds) noexcept nogil
    cdef double row_activity(self, Record* record) noexcept nogil
    cdef double column_dual(self, Record* record) noexcept nogil
    cdef void add_dual(self, Record* record, double dual) noexcept nogil


cdef inline int reserve(Tape tape) except -1 nogil:
    # Make sure of the space for one visit of a rule to a row or a column.
    if tape.cursor >= tape.reserved_up_to:
        with gil:
            tape.grow()
    return 0


cdef inline void save_term(Tape tape, int index, double value) noexcept nogil:
    (<Term*> tape.cursor)[0] = Term(value, index)
    tape.cursor += sizeof(Term)


cdef inline void save_interval(Tape tape, Interval span) noexcept nogil:
    (<Interval*> tape.cursor)[0] = span
    tape.cursor += sizeof(Interval)


cdef inline Term* saved_row(Record* record) noexcept nogil:
    return <Term*> (record + 1)


cdef inline Term* saved_column(Record* record) noexcept nogil:
    return saved_row(record) + record.row_terms


cdef inline Interval* saved_intervals(Record* record) noexcept nogil:
    return <Interval*> (saved_column(record) + record.column_terms)
