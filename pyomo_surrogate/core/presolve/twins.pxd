from pyomo_surrogate.core.presolve.workspace cimport Workspace


# An entry as seen from its row or its column: where it lies in it, and the next entry.
cdef struct Step:
    double value
    int place, next

# A place in the table of keys.
cdef struct Slot:
    unsigned int key
    int line

# Told that `twin` is `ratio` times `first`. It may remove either, and must change no other entry.
ctypedef void (*Merge)(Workspace work, int first, int twin, double ratio) noexcept nogil


cdef int visit_twins(Workspace work, bint of_rows, Merge merge) except -1
