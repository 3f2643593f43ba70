from libc.math cimport fabs

from pyomo_surrogate.core.presolve.links cimport UNMEASURED
from pyomo_surrogate.core.presolve.rounding cimport finite_size
from pyomo_surrogate.core.presolve.workspace cimport Activity, Extreme, Workspace


cdef void remeasure(Workspace work, int i) noexcept nogil
cdef int implied_bounds(Workspace work, int e, int wanted) noexcept nogil


cdef inline Activity* measure(Workspace work, int i) noexcept nogil:
    if work.row_marks[i] & UNMEASURED:
        remeasure(work, i)
    return &work.activity[i]


cdef inline double total(Extreme extreme) noexcept nogil:
    return extreme.others + extreme.largest


cdef inline double size(Extreme extreme) noexcept nogil:
    return finite_size(extreme.others_size + fabs(extreme.largest))


cdef inline void include_term(Extreme* extreme, double term) noexcept nogil:
    if fabs(term) > fabs(extreme.largest):
        term, extreme.largest = extreme.largest, term
    extreme.others += term
    extreme.others_size += fabs(term)


cdef inline Extreme without(Extreme extreme, double term) noexcept nogil:
    # Gather in `others` all the terms but this one.
    if term != extreme.largest:
        extreme.others += extreme.largest - term
        extreme.others_size += fabs(extreme.largest)
    return extreme
