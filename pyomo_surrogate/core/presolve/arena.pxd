cdef class Arena:
    cdef list blocks
    cdef char* cursor
    cdef size_t left, block_bytes

    cdef void* take(self, size_t size) except NULL
    cdef void* take_zeros(self, size_t size) except NULL
