from pyomo_surrogate.core.presolve.workspace cimport Workspace


cdef bint can_substitute(Workspace work, int pivot, double target, int most_fill) noexcept nogil
cdef void substitute(Workspace work, int pivot, double target) noexcept nogil
