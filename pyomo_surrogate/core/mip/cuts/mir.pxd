from pyomo_surrogate.core.mip.cuts.knapsack cimport Knapsack


cdef void propose_mir(Knapsack knapsack) noexcept
cdef void propose_divided(Knapsack knapsack, double divisor) noexcept
