from pyomo_surrogate.core.native cimport Flags, Floats, Ints
from pyomo_surrogate.core.presolve.interval cimport Interval
from pyomo_surrogate.core.presolve.links cimport LinkedMatrix
from pyomo_surrogate.core.presolve.tape cimport Record, Tape


# One end of the range of a row's activity. The largest term, which may be infinite, is kept
# apart from the `others`, so that any one term can be taken out again without cancellation.
cdef struct Extreme:
    double others, others_size, largest
    long long largest_column

cdef struct Activity:
    Extreme least, most

ctypedef void (*Visit)(Workspace work, int index) noexcept nogil


cdef class Workspace(LinkedMatrix):
    cdef readonly Tape tape
    cdef Interval[::1] bounds, limits
    cdef Activity[::1] activity
    cdef Floats cost, cost_size, limit_size
    cdef Flags row_kept, column_kept
    cdef readonly double offset
    cdef readonly int removed

    cdef int visit_rows(self, Visit rule, int since) except -1
    cdef int visit_columns(self, Visit rule, int since) except -1
    cdef void remove_row(self, int i) noexcept nogil
    cdef void remove_column(self, int j) noexcept nogil
    cdef void shift_limits(self, int i, double shift) noexcept nogil
    cdef void shift_cost(self, int j, double shift) noexcept nogil
    cdef void save_row(self, Record* record) noexcept nogil
    cdef void save_column(self, Record* record) noexcept nogil
