from pyomo_surrogate.core.linalg.lu.bits cimport kept_or_zero
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Pricing:
    cdef Floats violation, weight
    cdef Ints members, is_member, doubted
    cdef int count, cursor, clock
    cdef long long postponed_at
    cdef double work, patient_until

    cdef void clear(self) noexcept nogil
    cdef int best(self) noexcept nogil
    cdef bint postpone(self, int member, long long pivots, double work) noexcept nogil


cdef inline void offer(Pricing pricing, int member, double violation, double tolerance) noexcept nogil:
    # Without a branch, since which members are violated cannot be foreseen.
    cdef bint is_violated = not violation <= tolerance
    cdef int count = pricing.count
    pricing.violation[member] = kept_or_zero(violation, is_violated)
    pricing.members[count] = member
    pricing.count = count + (is_violated > pricing.is_member[member])
    pricing.is_member[member] |= is_violated
