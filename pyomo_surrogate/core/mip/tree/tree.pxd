from pyomo_surrogate.core.mip.heuristics.diving cimport Diving
from pyomo_surrogate.core.mip.node.conflicts cimport ConflictAnalysis
from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.mip.node.meter cimport Meter
from pyomo_surrogate.core.mip.node.candidates cimport Candidates
from pyomo_surrogate.core.mip.node.pseudocosts cimport Pseudocosts
from pyomo_surrogate.core.mip.node.relaxation cimport LpRelaxation
from pyomo_surrogate.core.mip.node.surrogate cimport SurrogateRow
from pyomo_surrogate.core.mip.tree.branching cimport Branching
from pyomo_surrogate.core.mip.tree.nodes cimport Nodes
from pyomo_surrogate.core.mip.tree.orbits cimport Orbits
from pyomo_surrogate.core.mip.tree.path cimport NodePath

cimport cython


@cython.final
cdef class Tree:
    cdef LpRelaxation relaxation
    cdef Domain domain
    cdef Meter meter
    cdef Candidates candidates
    cdef ConflictAnalysis conflict_analysis
    cdef Pseudocosts pseudocosts
    cdef readonly Branching branching
    cdef Diving diving
    cdef readonly Nodes nodes
    cdef NodePath path
    cdef Orbits orbits
    cdef SurrogateRow root_surrogate
    cdef int current, plunge, root_rows
    cdef readonly long long solved
    cdef long long jumps
    cdef bint is_far
    cdef readonly double unsolved_bound, work, closed_share
    cdef double root_cutoff, trial_allowance
    cdef object cut_node
    cdef public double next_cuts

    cpdef int run(self, long long most_nodes, double most_work) except -1 nogil
    cpdef double bound(self) noexcept nogil
    cdef int next_node(self) except -1 nogil
    cdef int next_in_plunge(self) noexcept nogil
    cdef int tighten_root(self) except -1 nogil
    cdef int solve_node(self) except -1 nogil
    cdef int relax(self, bint is_first) except -1 nogil
    cdef int settle_whole_point(self) except -1 nogil
    cdef int branch_anywhere(self) except -1 nogil
    cdef int branch(self) except -1 nogil
