# The product of a slice: four sparse rows whose entries alternate, padded with zeros. Four sums
# run side by side, and with rows of about equal length the processor foresees where a loop ends.
cdef struct Lanes:
    double a, b, c, d


cdef inline Lanes slice_product(
    int* index, double* value, Py_ssize_t begin, Py_ssize_t end, double* x, bint squared
) noexcept nogil:
    # Entries `begin` to `end`, or their squares, times x.
    cdef Lanes sums = Lanes(0.0, 0.0, 0.0, 0.0)
    cdef Py_ssize_t k = begin
    while k < end:
        sums.a += x[index[k]] * value[k] * (value[k] if squared else 1.0)
        sums.b += x[index[k + 1]] * value[k + 1] * (value[k + 1] if squared else 1.0)
        sums.c += x[index[k + 2]] * value[k + 2] * (value[k + 2] if squared else 1.0)
        sums.d += x[index[k + 3]] * value[k + 3] * (value[k + 3] if squared else 1.0)
        k += 4
    return sums
