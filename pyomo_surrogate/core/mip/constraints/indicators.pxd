from pyomo_surrogate.core.mip.constraints.handler cimport ConstraintHandler
from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.native cimport Floats, Ints


cdef class Indicators(ConstraintHandler):
    cdef Ints binary, column

    cdef int propagate_own(self, Domain domain) except -1 nogil
    cdef int enforce_own(self, Floats bound, Floats x) noexcept nogil
