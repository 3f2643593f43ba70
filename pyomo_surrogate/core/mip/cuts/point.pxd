from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.mip.node.implications cimport Implications
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class CutPoint:
    cdef Domain domain
    cdef int columns, rows, model_rows
    cdef Ints row_start, row_index, column_start, column_index
    cdef Floats row_value, column_value
    cdef Floats value, bound, reach
    cdef Ints is_integer
    cdef Ints bounding_column
    cdef Floats variable_bound_slope, variable_bound_base, variable_bound
    cdef readonly double work

    cdef void measure_rows(self, Floats lower, Floats upper) noexcept
    cdef void read_short_rows(self) noexcept
    cdef void read_implications(self, Implications implications) noexcept
    cdef void offer_bound(self, int side, int bounding_column, double slope, double base) noexcept
    cdef double slack(self, int side) noexcept
    cdef double least_slack(self, int variable) noexcept
    cdef double room(self, int row_side) noexcept
    cdef bint is_binary(self, int column) noexcept
    cdef bint has_only_binaries(self, int row) noexcept
