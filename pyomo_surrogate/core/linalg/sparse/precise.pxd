# Sums in twice the working precision, by error-free transformations (Ogita, Rump and Oishi 2005).
# They need every rounding to happen as written, so the kernels are compiled without contraction.

# The number high + low.
cdef struct Wide:
    double high, low


cdef inline Wide wide_sum(double a, double b) noexcept nogil:
    cdef double total = a + b
    cdef double share = total - a
    return Wide(total, (a - (total - share)) + (b - share))


cdef inline double leading_half(double a) noexcept nogil:
    cdef double spread = 134217729.0 * a  # 2²⁷ + 1
    return spread - (spread - a)


cdef inline Wide less_product(Wide total, double a, double b) noexcept nogil:
    """total − a b."""
    cdef double product = a * b
    cdef double a1 = leading_half(a), b1 = leading_half(b)
    cdef double a2 = a - a1, b2 = b - b1
    cdef double error = ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2
    cdef Wide rest = wide_sum(total.high, -product)
    return Wide(rest.high, total.low + (rest.low - error))
