# Presolve compares a sum only with the size of its own terms, never with an absolute tolerance.
from libc.math cimport fabs, isinf


cdef inline double below_one(double error, double size) noexcept nogil:
    # A difference of 1 between whole numbers that a float holds is meant.
    return min(error, 0.25) if size < 3.7e16 else error


cdef inline double roundings(double size) noexcept nogil:
    # What a few sums and products of this size may lose.
    return 2e-15 * size


cdef inline double noise(double size) noexcept nogil:
    # A difference this small is taken for zero.
    return below_one(roundings(size), size)


cdef inline double allowance(double size) noexcept nogil:
    # A violation this small is forgiven: it is a tenth of the least that the verifier can prove.
    return below_one(1e-13 * size, size)


cdef inline double denoised(double total, double size) noexcept nogil:
    return 0.0 if fabs(total) <= noise(size) else total


cdef inline double finite_size(double bound) noexcept nogil:
    return 0.0 if isinf(bound) else fabs(bound)


cdef inline double clipped(double value, double lower, double upper) noexcept nogil:
    return min(max(value, lower), upper)


cdef inline bint swamps(double large, double small) noexcept nogil:
    # Whether a sum of the two would keep under nine digits of the small one. Like the verifier, it
    # counts no digit beyond those of 1. Stand-ins for "no bound" and for "never" do this.
    return fabs(large) > 1e7 * (1 + fabs(small))
