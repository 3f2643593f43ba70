from pyomo_surrogate.core.integer.cuts.knapsack cimport Knapsack


cdef void propose_cover(Knapsack knapsack) noexcept
