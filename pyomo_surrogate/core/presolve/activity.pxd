from pyomo_surrogate.core.presolve.workspace cimport Workspace


# One end of the range of a row's activity. The largest term, which may be infinite, is kept
# apart from the `rest`, so that any one term can be taken out again without cancellation.
cdef struct Extreme:
    double rest, rest_size, largest
    int largest_column

cdef struct Activity:
    Extreme least, most


cdef Activity measure(Workspace work, int i) noexcept nogil
cdef double total(Extreme extreme) noexcept nogil
cdef double size(Extreme extreme) noexcept nogil
cdef int implied_bounds(Workspace work, Activity* activity, int e) noexcept nogil
