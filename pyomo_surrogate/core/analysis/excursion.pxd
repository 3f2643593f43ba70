from pyomo_surrogate.core.basis.basis cimport Basis
from pyomo_surrogate.core.basis.lu.vector cimport SparseVector
from pyomo_surrogate.core.basis.tableau cimport Tableau
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Excursion:
    cdef Basis basis
    cdef Tableau tableau
    cdef SparseVector value_error, price_error
    cdef Ints home_status, home_basic, position_of, left, vacated
    cdef Floats pivot_of
    cdef int exchanges
    cdef bint can_retrace

    cdef double value_of(self, int j) noexcept
    cdef void move_value(self, int j, double change) noexcept
    cdef void move_prices(self, double change) noexcept
    cdef void set_price(self, int j, double price) noexcept
    cdef void rest(self, int j, int status) noexcept
    cdef bint exchange(self, int position, int entering, int status) except -1
    cdef bint refactorise(self) except -1
    cdef bint go_home(self) except -1
    cdef int retrace(self) except -1
