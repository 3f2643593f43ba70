from pyomo_surrogate.core.native cimport Floats, Ints


cdef Floats zero_floats(Py_ssize_t size)
cdef Ints zero_ints(Py_ssize_t size)
