from pyomo_surrogate.core.integer.heuristics.diving cimport Diving
from pyomo_surrogate.core.integer.node.conflicts cimport Conflicts
from pyomo_surrogate.core.integer.node.domain cimport Domain
from pyomo_surrogate.core.integer.node.meter cimport Meter
from pyomo_surrogate.core.integer.node.plans cimport Plans
from pyomo_surrogate.core.integer.node.pseudocosts cimport Pseudocosts
from pyomo_surrogate.core.integer.node.relaxation cimport Relaxation
from pyomo_surrogate.core.integer.node.surrogate cimport Surrogate
from pyomo_surrogate.core.integer.tree.branching cimport Branching
from pyomo_surrogate.core.integer.tree.nodes cimport Nodes
from pyomo_surrogate.core.integer.tree.orbits cimport Orbits
from pyomo_surrogate.core.integer.tree.path cimport Path

cimport cython


@cython.final
cdef class Tree:
    cdef Relaxation relaxation
    cdef Domain domain
    cdef Meter meter
    cdef Plans plans
    cdef Conflicts conflicts
    cdef Pseudocosts pseudocosts
    cdef readonly Branching branching
    cdef Diving diving
    cdef readonly Nodes nodes
    cdef Path path
    cdef Orbits orbits
    cdef Surrogate root_surrogate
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
