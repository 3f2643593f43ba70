from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.linalg.sparse.precise cimport Wide
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Coefficients:
    cdef Domain domain
    cdef Ints start, index, column_start, column_index
    cdef readonly Floats value, lower, upper
    cdef readonly int changes

    cdef Wide excess(self, int row, double sign, Floats bounds) noexcept
    cdef void lower_entry(self, int row, int k, double sign, double needed) noexcept
    cdef void tighten_around(self, int side) noexcept
