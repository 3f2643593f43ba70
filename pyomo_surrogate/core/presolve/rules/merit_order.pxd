from pyomo_surrogate.core.presolve.interval cimport Interval


# A column with one entry, as a term of its row. END stands for the row's own slack.
cdef struct Offer:
    double price, value
    Interval terms
    int column
