from pyomo_surrogate.core.linalg.cholesky.panels cimport Panel

cdef bint suits_blas(Py_ssize_t depth, Py_ssize_t count) noexcept nogil
cdef Py_ssize_t product_size(Py_ssize_t count) noexcept nogil
cdef void update_by_blas(
    Panel* source, Py_ssize_t top, Py_ssize_t count, int* places, double* target,
    Py_ssize_t target_stride, double* packed, double* product) noexcept nogil
cdef void combine_columns(
    double* block, Py_ssize_t stride, double* factors, double* total,
    Py_ssize_t rows, Py_ssize_t columns) noexcept nogil
