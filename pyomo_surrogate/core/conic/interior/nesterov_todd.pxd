from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class NesterovTodd:
    cdef Py_ssize_t count
    cdef Ints start
    cdef readonly Floats weights
    cdef Floats w, eta_squared, scaled, first, second

    cpdef add_squared(self, Floats a, Floats total)
