cdef void multiply_panel(
    double* left, Py_ssize_t stride, double* right, double* product,
    Py_ssize_t rows, Py_ssize_t depth, Py_ssize_t columns) noexcept nogil
cdef void combine_columns(
    double* block, Py_ssize_t stride, double* factors, double* total,
    Py_ssize_t rows, Py_ssize_t columns) noexcept nogil
cdef void dot_columns(
    double* block, Py_ssize_t stride, double* vector, double* dots,
    Py_ssize_t rows, Py_ssize_t columns) noexcept nogil
