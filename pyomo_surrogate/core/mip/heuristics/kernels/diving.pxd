from pyomo_surrogate.core.mip.node.checkpoint cimport Checkpoint
from pyomo_surrogate.core.mip.node.conflicts cimport ConflictAnalysis
from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.mip.node.candidates cimport Candidates
from pyomo_surrogate.core.mip.node.pseudocosts cimport Pseudocosts
from pyomo_surrogate.core.mip.node.relaxation cimport LpRelaxation
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython

# Which way a dive rounds, and what first.
cpdef enum Rule:
    FEWEST_LOCKS
    LEAST_VIOLATION
    NEAREST_WHOLE
    LARGEST_FIRST
    COST_PER_ROW
    PSEUDOCOST
    GUIDED
    RULES


@cython.final
cdef class Diving:
    cdef LpRelaxation relaxation
    cdef Domain domain
    cdef Candidates candidates
    cdef ConflictAnalysis conflict_analysis
    cdef Checkpoint checkpoint
    cdef Floats key, value
    cdef Ints side, order
    cdef bint is_dead_end
    cdef double share

    cpdef int dive(self, int rule, Pseudocosts pseudocosts, double most_work) except -1 nogil
    cdef int descend(self, int rule, Pseudocosts pseudocosts, double most_work) except -1 nogil
    cdef int step(self, int batch, double most_work) except -1 nogil
    cdef int try_batch(self, int side, double value, int batch, double most_work) except -1 nogil
    cdef int retreat(self, int start, int roundings, double most_work) except -1 nogil
    cdef int solve(self, double most_work) except -1 nogil
    cdef int rank(self, int rule, Pseudocosts pseudocosts) noexcept nogil
    cdef int try_rounding(self, int side, double value) except -1 nogil
