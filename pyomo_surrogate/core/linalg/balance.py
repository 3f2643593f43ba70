"""The kernel of equilibration."""

import cython
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints


def balance_rows(
    start: Ints, index: Ints, value: Floats, columns: Floats, rows: Floats, by_largest: cython.bint
) -> None:
    """Overwrite `rows` with factors for the rows of A × diag(columns).

    They bring to 1 each row's largest entry, or else the geometric mean of its two extremes.
    """
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    with cython.nogil:
        for i in range(rows.shape[0]):
            smallest: cython.double = INFINITY
            largest: cython.double = 0.0
            for k in range(start[i], start[i + 1]):
                size = fabs(value[k]) * columns[index[k]]
                smallest, largest = min(smallest, size), max(largest, size)
            # An entry that is mere noise beside the others must not drag the row along.
            size = largest if by_largest else sqrt(largest) * sqrt(max(smallest, 1e-12 * largest))
            rows[i] = 1 / size if 1e-100 < size < 1e100 else 1.0
