# cython: infer_types=True
"""The end of an elimination, once the matrix has filled in: by columns, with partial pivoting."""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.dense import combine_columns
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import record
from cython.cimports.pyomo_surrogate.core.linalg.lu.pivots import Pivots, take_pivot
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core.runtime.budget import Budget

# An entry this small beside the terms that made it is zero but for rounding.
CANCELLED = cython.declare(cython.double, 1e-15)
# Columns between two checks of the clock.
COLUMNS_PER_CHECK = cython.declare(cython.int, 64)


def eliminate_dense(
    block: Floats, rows: Ints, columns: Ints, pivots: Pivots, budget: Budget
) -> int:
    """`block` is column-major. Its first `rank` columns are overwritten by those of −L."""
    height: cython.Py_ssize_t = rows.shape[0]
    rank: cython.Py_ssize_t = 0
    vertex = cython.address(block[0])
    for c in range(columns.shape[0]):
        if c % COLUMNS_PER_CHECK == COLUMNS_PER_CHECK - 1:
            budget.check_time()
        column = vertex + c * height
        noise = CANCELLED * _substitute(vertex, height, rank, column)
        pivots.work += 0.3 * rank * height + 10.0 * height
        best = rank
        for i in range(rank, height):
            best = i if fabs(column[i]) > fabs(column[best]) else best
        pivot = column[best]
        if fabs(pivot) <= max(pivots.smallest, noise):
            continue
        rows[rank], rows[best] = rows[best], rows[rank]
        for j in range(columns.shape[0]):
            other = vertex + j * height
            other[rank], other[best] = other[best], other[rank]
        take_pivot(pivots, rows[rank], columns[c], pivot)
        pivots.upper.reserve(rank)
        pivots.lower.reserve(height - rank)
        for i in range(height):
            entry = column[i] if fabs(column[i]) > noise else 0.0
            if entry and i < rank:
                record(pivots.upper, rows[i], columns[c], entry)
            elif entry and i > rank:
                record(pivots.lower, rows[i], columns[c], entry / pivot)
            vertex[rank * height + i] = -entry / pivot
        rank += 1
        if rank == height:
            break
    return 0


@cython.cfunc
@cython.exceptval(check=False)
def _substitute(
    lower: cython.p_double,
    height: cython.Py_ssize_t,
    rank: cython.Py_ssize_t,
    column: cython.p_double,
) -> float:
    """Overwrite `column` with L⁻¹ column, four steps at a time. Return the size of the terms."""
    size = 0.0
    for first in range(0, rank, 4):
        last = min(first + 4, rank)
        largest = 0.0
        for j in range(first, last):
            largest = max(largest, fabs(column[j]))
            for i in range(j + 1, last):
                column[i] += lower[j * height + i] * column[j]
        if largest:
            below = lower + first * height + last
            combine_columns(
                below, height, column + first, column + last, height - last, last - first
            )
        size = max(size, largest)
    return size
