from pyomo_surrogate.core.native cimport Floats, Ints


cdef void sort_by(Floats key, Ints order, int count) noexcept nogil
