from libc.string cimport memcpy


cdef extern from "pyomo_surrogate/core/linalg/lu/bits.h":
    int lowest_bit(unsigned long long word) noexcept nogil
    int highest_bit(unsigned long long word) noexcept nogil


cdef inline unsigned long long bit(int place) noexcept nogil:
    return (<unsigned long long> 1) << (place & 63)


cdef inline double kept_or_zero(double value, bint is_kept) noexcept nogil:
    # By a mask, since compilers make a branch of the plain choice.
    cdef unsigned long long bits
    memcpy(&bits, &value, 8)
    bits &= -<unsigned long long> is_kept
    memcpy(&value, &bits, 8)
    return value
