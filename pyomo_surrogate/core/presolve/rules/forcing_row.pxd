from pyomo_surrogate.core.presolve.workspace cimport Workspace


cdef void force(Workspace work, int i, double sign) noexcept nogil
