from pyomo_surrogate.core.linalg.containers.vector cimport SparseVector
from pyomo_surrogate.core.mip.cuts.pool cimport Pool
from pyomo_surrogate.core.mip.cuts.point cimport CutPoint
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Knapsack:
    cdef CutPoint point
    cdef SparseVector whole
    cdef Ints side, order, flow_side, flow_uses_variable_bound
    cdef Floats weight, level, span, key, sums, flow_weight
    cdef int count, flows
    cdef double capacity, noise, flow, flow_norm
    # A rounding of it: cut·z + flow_factor × the flows ≤ limit.
    cdef Floats cut, proposed
    cdef double limit, flow_factor, efficacy

    cdef bint load(self, SparseVector row, double sign, double noise) noexcept
    cdef bint load_flow(self, int variable, double entry) noexcept
    cdef void complement(self, int item) noexcept
    cdef void propose(self, double limit, double flow_factor) noexcept
    cdef int submit(self, Pool pool) except -1
    cdef void unload(self, Pool pool, int side, double weight) noexcept
