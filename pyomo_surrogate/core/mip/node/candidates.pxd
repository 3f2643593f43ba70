from pyomo_surrogate.core.mip.constraints.handler cimport ConstraintHandler
from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.mip.node.relaxation cimport LpRelaxation
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython

# What the examination of a node can come to, if not to a side that a branch should raise.
cpdef enum Ruling:
    CLOSED = -1
    UNDECIDED = -2
    # The relaxation has gained rows.
    SOLVE_AGAIN = -3


@cython.final
cdef class Candidates:
    cdef Domain domain
    cdef ConstraintHandler handlers
    cdef object gate
    cdef Floats candidate
    cdef readonly Ints locks
    cdef public Floats best
    cdef public bint has_best
    cdef readonly double cutoff

    cpdef void set_cutoff(self, double cutoff) noexcept nogil
    cpdef int offer(self, Floats x) except -1 nogil
    cdef int offer_integers(self, Floats x) except -1 nogil
    cdef void round_into_node(self, Floats x) noexcept nogil
    cpdef int offer_point(self, LpRelaxation relaxation) except -1 nogil
    cdef double round(self, Floats x) noexcept nogil
    cdef bint is_feasible(self) noexcept nogil
    cdef int side_to_raise(self, Floats x) noexcept nogil
