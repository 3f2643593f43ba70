from pyomo_surrogate.core.mip.node.conflicts cimport ConflictAnalysis
from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.runtime.budget cimport Budget
from pyomo_surrogate.core.mip.node.candidates cimport Candidates
from pyomo_surrogate.core.mip.node.pseudocosts cimport Pseudocosts
from pyomo_surrogate.core.mip.node.relaxation cimport LpRelaxation
from pyomo_surrogate.core.mip.node.surrogate cimport SurrogateRow
from pyomo_surrogate.core.mip.tree.branching cimport Branching
from pyomo_surrogate.core.mip.tree.nodes cimport Nodes
from pyomo_surrogate.core.mip.tree.orbits cimport Orbits
from pyomo_surrogate.core.mip.tree.path cimport NodePath

cimport cython

# Why `run` has returned.
cpdef enum Pause:
    FINISHED
    NODE_LIMIT
    WORK_LIMIT
    NEW_INCUMBENT
    # At a solved node, which is solved again afterwards.
    ROWS_DUE
    CUTS_DUE
    HEURISTICS_DUE
    # The relaxation cannot settle the node, so `ruling` must.
    NODE_IN_DOUBT

# How a node ends.
cdef enum:
    LEAF = -1
    BRANCHED = -2

# Where `run` goes on.
cdef enum:
    BETWEEN_NODES
    TO_RELAX
    RELAXED
    EXAMINED


@cython.final
cdef class Tree:
    cdef LpRelaxation relaxation
    cdef Domain domain
    cdef Budget budget
    cdef Candidates candidates
    cdef ConflictAnalysis conflict_analysis
    cdef Pseudocosts pseudocosts
    cdef readonly Branching branching
    cdef readonly Nodes nodes
    cdef NodePath path
    cdef Orbits orbits
    cdef SurrogateRow root_surrogate
    cdef int root, current, plunge, root_rows, stage, turns, depth
    cdef readonly long long solved
    cdef long long jumps
    cdef bint is_far
    cdef readonly double unsolved_bound, work, closed_share
    cdef double root_cutoff, reported_cutoff, node_started
    cdef public double strong_branching_work, next_rows, next_cuts, next_heuristics
    cdef public int ruling

    cpdef int run(self, long long most_nodes, double most_work) except -1 nogil
    cpdef double bound(self) noexcept nogil
    cdef bint has_new_incumbent(self) noexcept nogil
    cdef void begin_node(self) noexcept nogil
    cdef int end_node(self, int outcome) except -1 nogil
    cdef int next_node(self) except -1 nogil
    cdef int next_in_plunge(self) noexcept nogil
    cdef int tighten_root(self) except -1 nogil
    cdef int solve_node(self) except -9 nogil
    cdef int relax(self, bint is_first) except -1 nogil
    cdef int settle_whole_point(self) except -1 nogil
    cdef int doubt_node(self) except -9 nogil
    cdef int branch_anywhere(self) except -9 nogil
    cdef int branch(self) except -9 nogil
