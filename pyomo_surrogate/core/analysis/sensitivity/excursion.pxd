from pyomo_surrogate.core.simplex.basis cimport Basis
from pyomo_surrogate.core.linalg.containers.vector cimport SparseVector
from pyomo_surrogate.core.simplex.tableau cimport Tableau
from pyomo_surrogate.core.native cimport Ints

cimport cython


@cython.final
cdef class Excursion:
    cdef Basis basis
    cdef Tableau tableau
    cdef SparseVector value_error, dual_error
    cdef Ints home_status, home_basic, position_of, left, vacated
    cdef int home_updates
    cdef bint can_rewind

    cdef double value_of(self, int j) noexcept
    cdef void move_value(self, int j, double change) noexcept
    cdef void move_duals(self, double change) noexcept
    cdef void set_dual(self, int j, double dual) noexcept
    cdef void rest(self, int j, int status) noexcept
    cdef bint exchange(self, int position, int entering, int status) except -1
    cdef bint refactorise(self) except -1
    cdef bint go_home(self) except -1
