# Presolve has no absolute tolerance: it compares a sum only with the size of its own terms.
from libc.math cimport fabs, isinf


cdef inline double noise(double size) noexcept nogil:
    # A few roundings. A difference this small is taken for zero.
    return 2e-15 * size


cdef inline double allowance(double size) noexcept nogil:
    # A violation this small is forgiven: it is a tenth of the least that the verifier can prove.
    return 1e-13 * size


cdef inline double denoised(double total, double size) noexcept nogil:
    return 0.0 if fabs(total) <= noise(size) else total


cdef inline double finite_size(double bound) noexcept nogil:
    return 0.0 if isinf(bound) else fabs(bound)


cdef inline double clipped(double value, double lower, double upper) noexcept nogil:
    return min(max(value, lower), upper)
