from pyomo_surrogate.core.presolve.workspace cimport Workspace


cdef void fix(Workspace work, int j, double value) noexcept nogil
