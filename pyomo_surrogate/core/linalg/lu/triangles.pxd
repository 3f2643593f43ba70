from pyomo_surrogate.core.linalg.containers.lists cimport Lists
from pyomo_surrogate.core.linalg.containers.vector cimport SparseVector
from pyomo_surrogate.core.native cimport Ints

cimport cython


@cython.final
cdef class Substitution:
    cdef SparseVector x
    cdef unsigned long long[::1] waiting
    cdef Ints busy
    cdef int size
    cdef double negligible, work

    cdef void solve(self, Lists triangle, double* scale, bint forward) noexcept nogil
    cdef inline void mark(self, int slot) noexcept nogil
