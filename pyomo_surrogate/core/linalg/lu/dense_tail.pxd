from pyomo_surrogate.core.linalg.lu.pivots cimport Pivots
from pyomo_surrogate.core.native cimport Floats, Ints

cdef int eliminate_dense(
    Floats block, Ints rows, Ints columns, Pivots pivots, object budget) except -1
