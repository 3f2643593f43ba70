from pyomo_surrogate.core.linalg.containers.arena cimport Arena
from pyomo_surrogate.core.linalg.cholesky.panels cimport Panel

cimport cython


@cython.final
cdef class Cliques:
    cdef Arena arena
    cdef Py_ssize_t count, block_count, grouped
    cdef int* domain_start
    cdef long long* start
    cdef int* column
    cdef int* rows
    cdef double* value
    cdef Panel* blocks
    cdef int* block_column
    cdef double* block_weight

    cdef void add_products(
        self, Py_ssize_t domain, double* weights, int* target, double* values) noexcept nogil
