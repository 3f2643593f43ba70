from pyomo_surrogate.core.integer.node.domain cimport Domain
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Coefficients:
    cdef Domain domain
    cdef Ints start, index, column_start, column_index
    cdef readonly Floats value, lower, upper
    cdef readonly int changes

    cdef double excess(self, int row, double sign) noexcept
    cdef void lower_entry(self, int row, int k, double sign, double change) noexcept
    cdef void tighten_around(self, int side) noexcept
