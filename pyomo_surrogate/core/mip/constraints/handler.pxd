from pyomo_surrogate.core.mip.node.domain cimport Domain, Propagator
from pyomo_surrogate.core.native cimport Floats


cdef class ConstraintHandler(Propagator):
    cdef public ConstraintHandler next

    cdef int propagate(self, Domain domain) except -1 nogil
    cdef int side_to_raise(self, Floats bound, Floats x) noexcept nogil
    cdef int propagate_own(self, Domain domain) except -1 nogil
    cdef int enforce_own(self, Floats bound, Floats x) noexcept nogil
