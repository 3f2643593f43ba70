# Substitution in a small, dense lower triangle, whose rows lie `stride` apart. Each overwrites x.


cdef inline void solve_lower(double* lower, Py_ssize_t stride, Py_ssize_t count, double* x) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double total
    for i in range(count):
        total = x[i]
        for k in range(i):
            total -= lower[i * stride + k] * x[k]
        x[i] = total / lower[i * stride + i]


cdef inline void solve_lower_transposed(double* lower, Py_ssize_t stride, Py_ssize_t count, double* x) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double value
    for i in range(count - 1, -1, -1):
        value = x[i] / lower[i * stride + i]
        x[i] = value
        for k in range(i):
            x[k] -= lower[i * stride + k] * value
