from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Pricing:
    cdef Floats violation, weight
    cdef Ints members, is_member, doubted
    cdef int count, cursor, clock
    cdef double work

    cdef void clear(self) noexcept nogil
    cdef int best(self) noexcept nogil
    cdef bint postpone(self, int member) noexcept nogil


cdef inline void offer(Pricing pricing, int member, double violation, double tolerance) noexcept nogil:
    if violation <= tolerance:
        pricing.violation[member] = 0.0
        return
    pricing.violation[member] = violation
    if not pricing.is_member[member]:
        pricing.members[pricing.count], pricing.is_member[member] = member, True
        pricing.count += 1
