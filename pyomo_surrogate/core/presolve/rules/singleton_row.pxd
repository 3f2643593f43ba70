from pyomo_surrogate.core.presolve.interval cimport Interval
from pyomo_surrogate.core.presolve.workspace cimport Workspace


cdef bint impose(Workspace work, int e, Interval limits, double size) noexcept nogil
