from pyomo_surrogate.core.mip.node.checkpoint cimport Checkpoint
from pyomo_surrogate.core.mip.node.conflicts cimport ConflictAnalysis
from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.mip.node.candidates cimport Candidates
from pyomo_surrogate.core.mip.node.pseudocosts cimport Pseudocosts
from pyomo_surrogate.core.mip.node.relaxation cimport LpRelaxation
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython

# What the choice of a branching can come to.
cdef enum:
    CHOSEN
    TIGHTENED
    PRUNED


@cython.final
cdef class Branching:
    cdef LpRelaxation relaxation
    cdef Domain domain
    cdef Candidates candidates
    cdef ConflictAnalysis conflict_analysis
    cdef Pseudocosts pseudocosts
    cdef Checkpoint checkpoint
    cdef Ints candidate, order
    cdef Floats value, key
    cdef int column, count
    cdef double reliable, point, objective, rise, involvement, down_gain, up_gain
    cdef readonly double work

    cdef int choose(self, double allowance) except -1 nogil
    cdef void rank(self) noexcept nogil
    cdef double score(self, int column, double down, double up) noexcept nogil
    cdef bint is_reliable(self, int column) noexcept nogil
    cdef double try_side(self, int side, double value, double distance) except -1 nogil
    cdef bint prefers_up(self) noexcept nogil
    cdef void choose_beside(self, int side, double value) noexcept nogil
    cdef bint choose_unfixed(self) noexcept nogil
