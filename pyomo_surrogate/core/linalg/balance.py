"""The kernel of equilibration."""

import cython
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints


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
