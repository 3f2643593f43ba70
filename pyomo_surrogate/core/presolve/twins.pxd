from pyomo_surrogate.core.presolve.workspace cimport Workspace

# Told that `twin` is `ratio` times `line`. It may remove either, and must change no other entry.
ctypedef void (*Merge)(Workspace work, int line, int twin, double ratio) noexcept nogil


cdef int visit_twins(Workspace work, bint of_rows, Merge merge) except -1
