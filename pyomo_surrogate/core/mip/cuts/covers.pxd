from pyomo_surrogate.core.mip.cuts.knapsack cimport Knapsack


cdef void propose_cover(Knapsack knapsack) noexcept
