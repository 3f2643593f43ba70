from pyomo_surrogate.core.linalg.containers.lists cimport Lists
from pyomo_surrogate.core.mip.node.inequalities cimport Inequalities
from pyomo_surrogate.core.runtime.budget cimport Budget
from pyomo_surrogate.core.native cimport Flags, Floats, Ints

cimport cython

# Reasons that are no row.
cdef enum:
    DECIDED = -1
    UNEXPLAINED = -2
    OBJECTIVE_ROW = 0


cdef class Domain


cdef class Propagator:
    cdef int propagate(self, Domain domain) except -1 nogil


@cython.final
cdef class Domain:
    cdef readonly Budget budget
    cdef int columns
    cdef readonly Floats bound, root_bound, given_bound
    cdef Flags is_integer
    cdef readonly Ints integers
    cdef Propagator propagator
    cdef readonly Inequalities rows
    cdef int model_rows, failed_row, first_waiting, last_waiting
    cdef Floats activity, reach
    cdef Ints infinite, next_waiting, follows_cutoff, last_use, is_whole_row
    cdef Lists watchers
    cdef Ints side, reason, previous, latest
    cdef Floats before, after
    cdef readonly int size
    cdef int clock
    cdef public double far
    cdef double cutoff, offset, work

    cdef bint has_whole_sums(self, int row) noexcept
    cdef double leeway(self, int row, double terms) noexcept nogil
    cdef int adopt_row(self, bint follows_cutoff) except -1 nogil
    cdef int watch(self, int row) except -1 nogil
    cdef int keep_rows(self, Ints is_kept) except -1 nogil
    cdef void wake(self, int row) noexcept nogil
    cdef void wake_from(self, int first) noexcept nogil
    cdef void set_cutoff(self, double cutoff) noexcept nogil
    cpdef int tighten(self, int side, double value, int reason) except -1 nogil
    cpdef int propagate(self) except -1 nogil
    cdef int propagate_row(self, int row) except -1 nogil
    cdef double room_beside(self, int row, int own, double* terms) noexcept nogil
    cpdef void backtrack(self, int size) noexcept nogil
    cpdef void commit(self) noexcept nogil


cdef inline int side_of(int column, double entry) noexcept nogil:
    # The side that makes this entry's term least.
    return 2 * column + (entry < 0)


cdef inline double sign_of(int side) noexcept nogil:
    return -1.0 if side & 1 else 1.0


cdef inline double width(Floats bound, int column) noexcept nogil:
    return -bound[2 * column + 1] - bound[2 * column]
