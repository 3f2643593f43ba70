from pyomo_surrogate.core.presolve.workspace cimport Workspace


cdef int free_directions(Workspace work, int j, int ignored) noexcept nogil
