from pyomo_surrogate.core.linalg.containers.arena cimport Arena
from pyomo_surrogate.core.runtime.machine.crew cimport Job
from pyomo_surrogate.core.methods.newton.trial cimport Block, Trial

cimport cython

# How far the slacks, or the duals, can go along a direction.
ctypedef struct Limit:
    # The longest step that keeps them positive, and the side that ends it, or −1.
    double step
    Py_ssize_t side
    # What a unit step of them alone adds to Σ slack × dual.
    double slope

ctypedef struct Direction:
    double* z
    double* y
    double* slack
    double* multiplier
    # What it adds to each product slack × dual, to first order.
    double* change
    Limit primal, dual
    # And what it adds to their sum, to second order.
    double curvature


@cython.final
cdef class Directions:
    cdef Arena arena
    cdef Trial trial
    cdef Direction* best
    cdef Direction* fresh
    # The limits and the curvature of `fresh` within each block.
    cdef Direction* parts
    cdef double* inverse_slack
    cdef double* weights
    cdef double* diagonal
    cdef double* f
    cdef double* g
    # The arguments of the pass in progress.
    cdef double damping, row_damping, free_damping, smoothing, trust, spread, primal_step, dual_step

    cdef inline int each_block(self, Job job) except -1 nogil
    cdef int factorise(self, double damping, double row_damping, double free_damping) except -1 nogil
    cdef int weigh_block(self, Py_ssize_t number, Py_ssize_t thread) except -1 nogil
    cdef int aim_past_probe(self, double smoothing, double trust) except -1 nogil
    cdef int aim_block_past_probe(self, Py_ssize_t number, Py_ssize_t thread) except -1 nogil
    cdef int aim_at_centre(self, double primal, double dual, double spread) except -1 nogil
    cdef int aim_block_at_centre(self, Py_ssize_t number, Py_ssize_t thread) except -1 nogil
    cdef int form_sides(self, Block* block) except -1 nogil
    cdef int solve(self) except -1 nogil
    cdef int complete(self) except -1 nogil
    cdef int complete_block(self, Py_ssize_t number, Py_ssize_t thread) except -1 nogil
    cdef void accept(self) noexcept nogil
    cdef void discard(self) noexcept nogil
    cdef int move(self, double primal, double dual) except -1 nogil
    cdef int move_block(self, Py_ssize_t number, Py_ssize_t thread) except -1 nogil
