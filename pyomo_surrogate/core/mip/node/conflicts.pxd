from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.mip.node.inequalities cimport Inequalities
from pyomo_surrogate.core.mip.node.surrogate cimport SurrogateRow
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class ConflictAnalysis:
    cdef Domain domain
    cdef Inequalities proof
    cdef Floats involvement, gain
    cdef Ints is_marked, place, order
    cdef int marked, longest, capacity
    cdef double bump

    cdef int learn_from_failure(self) except -1 nogil
    cdef int learn_from_surrogate(self, SurrogateRow surrogate) except -1 nogil
    cdef int keep_surrogate(self, bint follows_cutoff) except -1 nogil
    cdef int analyse(self, Inequalities rows, int row) except -1 nogil
    cdef bint explain(self, Inequalities rows, int row, int position) noexcept nogil
    cdef bint is_extreme(self, int position) noexcept nogil
    cdef int resolve(self) except -1 nogil
    cdef int forget(self) except -1 nogil
