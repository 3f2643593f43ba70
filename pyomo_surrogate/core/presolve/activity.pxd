from pyomo_surrogate.core.presolve.workspace cimport Activity, Extreme, Workspace


cdef Activity* measure(Workspace work, int i) noexcept nogil
cdef double total(Extreme extreme) noexcept nogil
cdef double size(Extreme extreme) noexcept nogil
cdef int implied_bounds(Workspace work, int e) noexcept nogil
