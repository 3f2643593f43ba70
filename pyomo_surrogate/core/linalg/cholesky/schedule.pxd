from pyomo_surrogate.core.linalg.containers.arena cimport Arena
from pyomo_surrogate.core.linalg.cholesky.cliques cimport Cliques
from pyomo_surrogate.core.linalg.cholesky.panels cimport Panel

cimport cython

ctypedef struct Update:
    int source, top, count


@cython.final
cdef class Schedule:
    cdef Arena arena
    cdef Py_ssize_t nodes, panels, top, entries
    cdef int* sections
    cdef int* panel_of
    cdef int* first_column
    cdef int* rows
    cdef long long* row_start
    cdef long long* value_start

    # Where each pair of the cliques, and of the thin columns, is added; and each domain's first.
    cdef int* clique_target
    cdef int* thin_target
    cdef long long* clique_start
    cdef long long* thin_start
    # The sums that the domains keep for the top: of the factor's entries, and in a solve.
    cdef long long* entry_sum_start
    cdef long long* node_sum_start
    cdef int* summed_entry
    cdef int* summed_node
    cdef int* solve_rows

    # The blocks of A and then the wide panels, of which domain d has wide_start[d] and later.
    cdef Panel* sources
    cdef int* wide_start
    cdef Update* updates
    cdef long long* update_start
    cdef Py_ssize_t tallest, widest

    cdef inline Py_ssize_t stride(self, Py_ssize_t panel) noexcept nogil
    cdef int* locate_pairs(
        self, Py_ssize_t count, long long* start, int* rows, bint thin,
        long long* domain_start, int* first_source) except NULL
    cdef int divert_entries(self) except -1
    cdef int divert_nodes(self) except -1
    cdef int list_updates(self, Cliques cliques) except -1
    cdef void visit_updates(self, int* source_of, long long* end) noexcept
