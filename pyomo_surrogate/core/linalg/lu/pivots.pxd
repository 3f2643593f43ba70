from pyomo_surrogate.core.linalg.containers.lists cimport Triplets
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython

# In place of a step: a row or column without a pivot so far, and a column that will get none.
cdef enum:
    ACTIVE = -1
    DEPENDENT = -2


@cython.final
cdef class Pivots:
    cdef Ints row_step, column_step
    cdef Floats value
    cdef Triplets lower, upper
    cdef int steps
    cdef double smallest, work


cdef inline void take_pivot(Pivots pivots, int row, int column, double value) noexcept nogil:
    pivots.row_step[row] = pivots.column_step[column] = pivots.steps
    pivots.value[pivots.steps] = value
    pivots.steps += 1


cdef enum:
    # A row or column with more entries is too long to search at every pivot.
    LONG = 1000
