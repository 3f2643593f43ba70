cimport cython

from pyomo_surrogate.core.native cimport Ints
from pyomo_surrogate.model.expressions.tables cimport Numbering, Terms
from pyomo_surrogate.model.expressions.walker cimport Walker


@cython.final
cdef class Ledger:
    cdef list components, notes, variables
    cdef double[:, ::1] parts
    cdef Terms terms, row_ends
    cdef Numbering places
    cdef Py_ssize_t next_row
    cdef Ints columns

    cdef void rewind(self)
    cdef Py_ssize_t find(self, object component, object first, object second, object third) except -2
    cdef void copy(self, Py_ssize_t row, Walker walker)
    cdef void keep(self, list components, list notes, double[:, ::1] parts, Walker walker)
