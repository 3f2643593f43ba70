from pyomo_surrogate.core.mip.node.conflicts cimport ConflictAnalysis
from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.mip.node.pseudocosts cimport Pseudocosts
from pyomo_surrogate.core.mip.tree.nodes cimport Nodes
from pyomo_surrogate.core.native cimport Ints

cimport cython


@cython.final
cdef class NodePath:
    cdef Nodes nodes
    cdef Domain domain
    cdef ConflictAnalysis conflict_analysis
    cdef Pseudocosts pseudocosts
    cdef Ints node, sibling, trail_size
    cdef int depth, last_depth, held, known_rows

    cdef int descend(self, int child, int sibling) except -1 nogil
    cdef int move_to(self, int node) except -1 nogil
    cdef int decide(self) except -1 nogil
    cdef int make_room(self, int depth) except -1 nogil
    cdef void return_to_root(self) noexcept nogil
    cdef int deepest_sibling(self) noexcept nogil
