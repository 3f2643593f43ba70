from pyomo_surrogate.core.presolve.interval cimport Interval


# The tightest bounds of a column that single rows imply, and those rows; END for its own bound.
cdef struct Implied:
    Interval bounds
    int lower_row, upper_row
