from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Arena:
    cdef list arrays
    cdef char* cursor
    cdef size_t left

    cdef char* new_block(self, size_t size, bint is_zero) except NULL
    cdef void* allocate(self, size_t size, bint is_zero) except NULL
    cdef void* take(self, Py_ssize_t size) except NULL
    cdef void* reserve(self, Py_ssize_t size) except NULL
    cdef double* floats(self, Py_ssize_t count) except NULL
    cdef int* ints(self, Py_ssize_t count) except NULL
    cdef long long* longs(self, Py_ssize_t count) except NULL
    cdef void* borrow(self, object array, Py_ssize_t item_size) except NULL
    cdef double* floats_of(self, object array) except NULL
    cdef int* ints_of(self, object array) except NULL
    cdef long long* longs_of(self, object array) except NULL


cdef Floats zero_floats(Py_ssize_t size)
cdef Ints zero_ints(Py_ssize_t size)
cdef object copied(double* values, Py_ssize_t count)
