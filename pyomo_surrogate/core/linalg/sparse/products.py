# cython: infer_types=True
"""Kernels on compressed rows: row i holds entries start[i] to start[i + 1] of index and value."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, isfinite
from cython.cimports.pyomo_surrogate.core.linalg.sparse.precise import Wide, less_product
from cython.cimports.pyomo_surrogate.core.native import Flags, Floats, Ints, Longs

from pyomo_surrogate.core.arrays import IntArray


def multiply(start: Ints, index: Ints, value: Floats, x: Floats, product: Floats) -> None:
    """Overwrite `product` with A x."""
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    with cython.nogil:
        for i in range(product.shape[0]):
            total: cython.double = 0.0
            for k in range(start[i], start[i + 1]):
                total += value[k] * x[index[k]]
            product[i] = total


def multiply_sizes(start: Ints, index: Ints, value: Floats, x: Floats, product: Floats) -> None:
    """Overwrite `product` with |A| |x|."""
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    with cython.nogil:
        for i in range(product.shape[0]):
            total: cython.double = 0.0
            for k in range(start[i], start[i + 1]):
                total += fabs(value[k] * x[index[k]])
            product[i] = total


def subtract_precisely(
    start: Ints, index: Ints, value: Floats, x: Floats, residual: Floats
) -> None:
    """Subtract A x from `residual`, summing in twice the working precision."""
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    with cython.nogil:
        for i in range(residual.shape[0]):
            total: Wide = Wide(residual[i], 0.0)
            for k in range(start[i], start[i + 1]):
                total = less_product(total, value[k], x[index[k]])
            residual[i] = total.high + total.low if isfinite(total.low) else total.high


def largest_finite(values: Floats) -> float:
    """The largest magnitude that is not infinite."""
    i: cython.Py_ssize_t
    largest: cython.double = 0.0
    for i in range(values.shape[0]):
        size: cython.double = fabs(values[i])
        largest = size if largest < size < INFINITY else largest
    return largest


def smallest_nonzero(values: Floats) -> float:
    i: cython.Py_ssize_t
    smallest: cython.double = INFINITY
    for i in range(values.shape[0]):
        size: cython.double = fabs(values[i])
        smallest = size if 0 < size < smallest else smallest
    return smallest


def largest_entries(start: Ints, value: Floats, largest: Floats) -> None:
    """Overwrite `largest` with the largest magnitude in each row."""
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    with cython.nogil:
        for i in range(largest.shape[0]):
            size: cython.double = 0.0
            for k in range(start[i], start[i + 1]):
                size = max(size, fabs(value[k]))
            largest[i] = size


def scale(start: Ints, index: Ints, value: Floats, rows: Floats, columns: Floats) -> None:
    """Multiply each entry of `value` by the factors of its row and its column."""
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    with cython.nogil:
        for i in range(rows.shape[0]):
            for k in range(start[i], start[i + 1]):
                value[k] *= rows[i] * columns[index[k]]


def transpose(
    start: Ints, index: Ints, value: Floats, new_start: Ints, new_index: Ints, new_value: Floats
) -> None:
    """Overwrite the new arrays with Aᵀ, its rows sorted. `new_start` must be zero on entry."""
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    with cython.nogil:
        for k in range(index.shape[0]):
            new_start[index[k]] += 1
        for i in range(1, new_start.shape[0]):
            new_start[i] += new_start[i - 1]
        for i in range(start.shape[0] - 2, -1, -1):
            for k in range(start[i], start[i + 1]):
                new_start[index[k]] -= 1
                new_index[new_start[index[k]]] = cython.cast(cython.int, i)
                new_value[new_start[index[k]]] = value[k]


def survey_bounds(
    lower: Floats, upper: Floats, columns: cython.Py_ssize_t
) -> tuple[float, float, bool, bool]:
    """As the fields of `BoundSurvey` in problem.py."""
    i: cython.Py_ssize_t
    smallest: cython.double = INFINITY
    largest: cython.double = 0.0
    are_crossed: cython.bint = False
    has_fixed: cython.bint = False
    for i in range(lower.shape[0]):
        for size in (fabs(lower[i]), fabs(upper[i])):
            smallest = size if 0 < size < smallest else smallest
            largest = size if largest < size < INFINITY else largest
        are_crossed |= lower[i] > upper[i]
        has_fixed |= (lower[i] == upper[i]) & (lower[i] != 0) & (i < columns)
    return smallest, largest, are_crossed, has_fixed


def has_empty_row(start: Ints) -> bool:
    i: cython.Py_ssize_t
    for i in range(start.shape[0] - 1):  # noqa: SIM110
        if start[i] == start[i + 1]:
            return True
    return False


def gather_rows(first: Ints, end: Ints, index: Ints, value: Floats) -> tuple:
    """The start, index and value of the rows that lie from `first` to `end`."""
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    starts = np.zeros(first.shape[0] + 1, np.longlong)
    start: Longs = starts
    for i in range(first.shape[0]):
        start[i + 1] = start[i] + end[i] - first[i]
    indices, values = np.empty(start[first.shape[0]], np.int32), np.empty(start[first.shape[0]])
    new_index: Ints = indices
    new_value: Floats = values
    for i in range(first.shape[0]):
        for k in range(end[i] - first[i]):
            new_index[start[i] + k] = index[first[i] + k]
            new_value[start[i] + k] = value[first[i] + k]
    return starts, indices, values


def kept_starts(start: Ints, is_kept: Flags) -> IntArray:
    """Where the rows start with only the kept entries."""
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    starts = np.zeros(start.shape[0], np.int32)
    new_start: Ints = starts
    count: cython.int = 0
    for i in range(start.shape[0] - 1):
        for k in range(start[i], start[i + 1]):
            count += is_kept[k]
        new_start[i + 1] = count
    return starts
