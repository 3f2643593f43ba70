cdef extern from "pyomo_surrogate/core/basis/lu/bits.h":
    int lowest_bit(unsigned long long word) noexcept nogil
    int highest_bit(unsigned long long word) noexcept nogil


cdef inline unsigned long long bit(int place) noexcept nogil:
    return (<unsigned long long> 1) << (place & 63)
