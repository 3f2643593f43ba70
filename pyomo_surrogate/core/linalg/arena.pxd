cimport cython


@cython.final
cdef class Arena:
    cdef list arrays

    cdef void* reserve(self, Py_ssize_t size) except NULL
    cdef double* floats(self, Py_ssize_t count) except NULL
    cdef int* ints(self, Py_ssize_t count) except NULL
    cdef long long* longs(self, Py_ssize_t count) except NULL
    cdef void* borrow(self, object array, Py_ssize_t item_size) except NULL
    cdef double* floats_of(self, object array) except NULL
    cdef int* ints_of(self, object array) except NULL
    cdef long long* longs_of(self, object array) except NULL


cdef object copied(double* values, Py_ssize_t count)
