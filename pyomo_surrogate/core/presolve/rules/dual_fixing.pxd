from pyomo_surrogate.core.presolve.workspace cimport Workspace


cdef int open_ways(Workspace work, int j, int ignored) noexcept nogil
