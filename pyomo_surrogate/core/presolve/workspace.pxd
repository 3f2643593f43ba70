from pyomo_surrogate.core.presolve.interval cimport Interval
from pyomo_surrogate.core.presolve.links cimport LinkedMatrix, Marks
from pyomo_surrogate.core.presolve.tape cimport Record, Tape


cdef enum:
    # One for each bit of the marks but UNMEASURED.
    MOST_RULES = 15

# One end of the range of a row's activity. The largest term, which may be infinite, is kept
# apart from the `others`, so that any one term can be taken out again without cancellation.
cdef struct Extreme:
    double others, others_size, largest

cdef struct Activity:
    Extreme least, most

ctypedef void (*Visit)(Workspace work, int index) noexcept nogil


cdef class Workspace(LinkedMatrix):
    cdef readonly Tape tape
    cdef Interval* bounds
    cdef Interval* limits
    cdef Activity* activity
    cdef double* cost
    cdef double* cost_size
    cdef double* limit_size
    cdef double* spread
    cdef unsigned int* row_keys
    cdef unsigned int* column_keys
    cdef unsigned char* is_integer
    cdef unsigned char* is_quadratic
    cdef unsigned char* row_gone
    cdef unsigned char* column_gone
    cdef void* scratch
    cdef size_t scratch_bytes
    cdef void* rules[MOST_RULES]
    cdef double offset
    cdef bint is_discrete
    cdef int rows_left, columns_left

    cdef Marks mark_of(self, void* rule) except 0
    cdef void* make_scratch(self, size_t size) except NULL
    cdef int visit_rows(self, Visit rule) except -1
    cdef int visit_columns(self, Visit rule) except -1
    cdef int visit_columns_of_changed_rows(self, Visit rule) except -1
    cdef bint is_whole_pivot(self, int pivot, double target) noexcept nogil
    cdef void remove_row(self, int i) noexcept nogil
    cdef void remove_column(self, int j) noexcept nogil
    cdef void shift_limits(self, int i, double shift) noexcept nogil
    cdef Interval without_terms(self, int i, Interval terms) noexcept nogil
    cdef void shift_cost(self, int j, double shift) noexcept nogil
    cdef void save_row(self, Record* record) noexcept nogil
    cdef void save_column(self, Record* record) noexcept nogil
