"""The kernels of equilibration."""

import cython
from cython.cimports.libc.math import INFINITY, fabs, ldexp, sqrt
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints


def median_size(lower: Floats, upper: Floats, factors: Floats, divide: cython.bint) -> float:
    """Of the finite nonzero numbers in both arrays, each times or over its factor; 0 if none.

    It is rounded up to a power of two.
    """
    i: cython.Py_ssize_t
    counts = cython.declare(cython.int[2048])
    memset(counts, 0, cython.sizeof(counts))
    for i in range(factors.shape[0]):
        factor: cython.double = 1 / factors[i] if divide else factors[i]
        counts[_exponent(lower[i] * factor)] += 1
        counts[_exponent(upper[i] * factor)] += 1
    # The first and the last exponent are those of zero and infinity.
    left: cython.Py_ssize_t = (2 * factors.shape[0] - counts[0] - counts[2047] + 1) // 2
    for i in range(1, 2047 if left else 0):
        left -= counts[i]
        if left <= 0:
            return ldexp(1.0, cython.cast(cython.int, i) - 1022)
    return 0.0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _exponent(number: cython.double) -> cython.int:
    bits = cython.declare(cython.ulonglong)
    memcpy(cython.address(bits), cython.address(number), 8)
    return (bits >> 52) & 2047


def balance_rows(
    start: Ints,
    index: Ints,
    value: Floats,
    row_noise: Floats,
    column_noise: Floats,
    columns: Floats,
    rows: Floats,
    by_largest: cython.bint,
) -> None:
    """Overwrite `rows` with factors for the rows of A × diag(columns).

    They bring to 1 each row's largest entry, or else the geometric mean of its two extremes.
    An entry below the noise of both its row and its column is no extreme.
    """
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    with cython.nogil:
        for i in range(rows.shape[0]):
            smallest: cython.double = INFINITY
            largest: cython.double = 0.0
            for k in range(start[i], start[i + 1]):
                size = fabs(value[k]) * columns[index[k]]
                largest = max(largest, size)
                if fabs(value[k]) >= row_noise[i] or fabs(value[k]) >= column_noise[index[k]]:
                    smallest = min(smallest, size)
            size = largest if by_largest else sqrt(largest) * sqrt(max(smallest, 1e-12 * largest))
            rows[i] = 1 / size if 1e-100 < size < 1e100 else 1.0
