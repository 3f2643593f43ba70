from pyomo_surrogate.core.mip.node.relaxation cimport LpRelaxation
from pyomo_surrogate.core.native cimport Flags, Floats, Ints

cimport cython

# A node is its parent with one side raised to `value`, by `distance` from the parent's point.
cdef struct Node:
    double value, distance, parent_objective, bound, estimate
    int parent, side, depth, holders, basis
    bint is_open

cdef struct Ranked:
    double key
    int node

cdef enum:
    BY_BOUND = 0
    BY_ESTIMATE = 1


@cython.final
cdef class Nodes:
    cdef Flags node_bytes, heap_bytes, basis_bytes
    cdef Node* node
    cdef Ranked* heap[2]
    cdef int heap_size[2]
    cdef Ints free_bases
    cdef int capacity, used, first_free, live, basis_size, bases, free_basis_count
    cdef readonly int open_count
    cdef double room

    cdef int add(self, int parent, int side, double value) except -1 nogil
    cdef int grow(self) except -1
    cdef void hold(self, int node) noexcept nogil
    cdef void release(self, int node) noexcept nogil
    cdef void defer(self, int node) noexcept nogil
    cdef void take(self, int node) noexcept nogil
    cdef int best(self, int order) noexcept nogil
    cdef int copy_of(self, Nodes source, int node, int root) except -1
    cdef void sift_down(self, int order, int place, Ranked entry) noexcept nogil
    cdef void prune(self, double cutoff) noexcept nogil
    cdef bint is_wasteful(self) noexcept nogil
    cdef bint is_crowded(self) noexcept nogil
    cdef bint has_room_for(self, LpRelaxation relaxation) noexcept nogil
    cdef int store_basis(self, int node, LpRelaxation relaxation) except -1 nogil
    cdef int load_basis(self, int node, LpRelaxation relaxation) except -1 nogil
