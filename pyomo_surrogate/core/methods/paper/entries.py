"""The kernel that writes the matrix of the standard form."""

import cython
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints


def gather(
    start: Ints,
    index: Ints,
    value: Floats,
    sources: Ints,
    row_signs: Floats,
    positions: Ints,
    column_signs: Floats,
    new_start: Ints,
    new_index: Ints,
    new_value: Floats,
) -> int:
    """Write the rows `sources` of [A; I], signed, and return how many entries they have.

    Column j moves to positions[j], or is left out where that is −1. `new_start` must be zero on
    entry, and the other two new arrays must have room for every entry of those rows.
    """
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    rows: cython.Py_ssize_t = start.shape[0] - 1
    count: cython.int = 0
    with cython.nogil:
        for i in range(sources.shape[0]):
            if sources[i] >= rows:
                new_index[count] = positions[sources[i] - rows]
                new_value[count] = row_signs[i] * column_signs[sources[i] - rows]
                count += 1
            else:
                for k in range(start[sources[i]], start[sources[i] + 1]):
                    if positions[index[k]] >= 0:
                        new_index[count] = positions[index[k]]
                        new_value[count] = row_signs[i] * column_signs[index[k]] * value[k]
                        count += 1
            new_start[i + 1] = count
    return count
