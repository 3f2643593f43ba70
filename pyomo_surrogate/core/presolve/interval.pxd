from libc.math cimport INFINITY, fabs

from pyomo_surrogate.core.presolve.rounding cimport allowance, clipped, finite_size, noise, swamps


cdef struct Interval:
    double lower, upper

cdef enum:
    # Which ends of an interval another has moved, as bits; CONFLICT if the two do not meet.
    CONFLICT = -1
    LOWER = 1
    UPPER = 2


cdef inline Interval times(Interval span, double factor) noexcept nogil:
    if factor > 0:
        return Interval(span.lower * factor, span.upper * factor)
    return Interval(span.upper * factor, span.lower * factor)


cdef inline Interval over(Interval span, double divisor) noexcept nogil:
    if divisor > 0:
        return Interval(span.lower / divisor, span.upper / divisor)
    return Interval(span.upper / divisor, span.lower / divisor)


cdef inline Interval minus(Interval span, double shift) noexcept nogil:
    return Interval(span.lower - shift, span.upper - shift)


cdef inline int narrow(Interval* span, Interval limits, double size) noexcept nogil:
    # Intersect `span` with `limits`, which come from sums of this size, and say which ends moved.
    # Ends that meet but for rounding are joined, always within the old span.
    cdef double lower_size = size + finite_size(limits.lower)
    cdef double upper_size = size + finite_size(limits.upper)
    cdef int moved = 0
    if limits.lower > span.upper + allowance(lower_size) or limits.upper < span.lower - allowance(upper_size):
        return CONFLICT
    if limits.lower > span.lower:
        span.lower = span.upper if limits.lower >= span.upper - noise(lower_size) else limits.lower
        moved |= LOWER
    if limits.upper < span.upper:
        span.upper = span.lower if limits.upper <= span.lower + noise(upper_size) else limits.upper
        moved |= UPPER
    return moved


cdef inline bint duals(double dual, int ends) noexcept nogil:
    # Whether a dual or a reduced cost belongs to one of these ends.
    return ends & (LOWER if dual > 0 else UPPER) != 0


cdef inline double within(double value, Interval span) noexcept nogil:
    return clipped(value, span.lower, span.upper)


cdef inline bint is_remote(double value, Interval span) noexcept nogil:
    # Whether a value is infinite, or vastly larger than the span requires.
    return swamps(value, within(0.0, span))


cdef inline double resting(Interval span) noexcept nogil:
    # Where to leave a value that nothing moves: at the end nearer to zero, unless that is remote.
    cdef double end = span.lower if fabs(span.lower) <= fabs(span.upper) else span.upper
    return 0.0 if is_remote(end, span) else end


cdef inline int resisted(Interval limits, double value) noexcept nogil:
    # The bounds towards which a row with these limits may stop a column that has this entry in it.
    cdef bint has_lower = limits.lower > -INFINITY, has_upper = limits.upper < INFINITY
    if value > 0:
        return LOWER * has_lower | UPPER * has_upper
    return UPPER * has_lower | LOWER * has_upper
