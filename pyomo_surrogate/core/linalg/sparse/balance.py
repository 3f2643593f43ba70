# cython: infer_types=True
"""The kernels of equilibration."""

from __future__ import annotations

import cython
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena
from cython.cimports.pyomo_surrogate.core.native import Floats

from pyomo_surrogate.core.linalg.sparse.matrix import SparseMatrix

# Geometric passes undo a poor choice of units; more than a few change little.
GEOMETRIC_PASSES = cython.declare(cython.int, 3)
# An entry this small beside its row and its column, such as sin(π), says nothing about units.
# Presolve makes more of them, as products of small entries.
NOISE = cython.declare(cython.double, 1e-6)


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
            return _power_of_two(i + 1)
    return 0.0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _power_of_two(exponent: cython.ulonglong) -> cython.double:
    number = cython.declare(cython.double)
    exponent <<= 52
    memcpy(cython.address(number), cython.address(exponent), 8)
    return number


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _exponent(number: cython.double) -> cython.int:
    bits = cython.declare(cython.ulonglong)
    memcpy(cython.address(bits), cython.address(number), 8)
    return (bits >> 52) & 2047


def balance(matrix: SparseMatrix, rows: Floats, columns: Floats) -> None:
    """Overwrite the factors for the rows and columns with powers of two."""
    passes: Passes = Passes(matrix, rows, columns)
    turn: cython.int
    columns[:] = 1.0
    if passes.is_uniform:
        rows[:] = 1.0
        return
    with cython.nogil:
        for turn in range(GEOMETRIC_PASSES + 1):
            passes.balance(turn == GEOMETRIC_PASSES)
        _round(rows)
        _round(columns)


@cython.final
@cython.cclass
class Passes:
    arena: Arena
    rows: Floats
    columns: Floats
    start: cython.p_int
    index: cython.p_int
    value: cython.p_double
    # The largest entry of each row and column, or NULL if no entry can be noise. A column of one
    # entry takes any unit, and so makes no noise of the others in its row.
    in_row: cython.p_double
    in_column: cython.p_double
    # For each column its least entry and then its largest, with the rows' factors.
    extremes: cython.p_double
    # Whether every entry is 1 or −1.
    is_uniform: cython.bint

    def __init__(self, matrix: SparseMatrix, rows: Floats, columns: Floats) -> None:
        arena: Arena = Arena()
        self.arena, self.rows, self.columns = arena, rows, columns
        self.start, self.index = arena.ints_of(matrix.start), arena.ints_of(matrix.index)
        self.value, self.extremes = arena.floats_of(matrix.value), arena.floats(2 * len(columns))
        smallest, largest = INFINITY, 0.0
        for k in range(self.start[rows.shape[0]]):
            smallest, largest = (
                min(fabs(self.value[k]), smallest),
                max(fabs(self.value[k]), largest),
            )
        self.is_uniform = smallest == largest == 1
        if smallest < NOISE * largest:
            self.in_row = arena.floats(rows.shape[0])
            column_start: cython.p_int = arena.ints_of(matrix.T.start)
            for i in range(rows.shape[0]):
                for k in range(self.start[i], self.start[i + 1]):
                    if column_start[self.index[k] + 1] > column_start[self.index[k]] + 1:
                        self.in_row[i] = max(self.in_row[i], fabs(self.value[k]))
            self.in_column = arena.floats_of(matrix.T.largest_in_rows())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def balance(self, by_largest: cython.bint) -> cython.void:
        """The rows and then the columns, in one pass over the rows."""
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        index, value, extremes = self.index, self.value, self.extremes
        for i in range(self.columns.shape[0]):
            extremes[2 * i], extremes[2 * i + 1] = INFINITY, 0.0
        for i in range(self.rows.shape[0]):
            smallest: cython.double = INFINITY
            largest: cython.double = 0.0
            for k in range(self.start[i], self.start[i + 1]):
                size: cython.double = fabs(value[k]) * self.columns[index[k]]
                largest = size if size > largest else largest
                if not self.is_noise(i, k):
                    smallest = size if size < smallest else smallest
            self.rows[i] = factor = _factor(smallest, largest, by_largest)
            for k in range(self.start[i], self.start[i + 1]):
                size, ends = (
                    fabs(value[k]) * factor,
                    extremes + 2 * cython.cast(cython.size_t, index[k]),
                )
                ends[1] = size if size > ends[1] else ends[1]
                if not self.is_noise(i, k):
                    ends[0] = size if size < ends[0] else ends[0]
        for i in range(self.columns.shape[0]):
            self.columns[i] = _factor(extremes[2 * i], extremes[2 * i + 1], by_largest)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_noise(self, i: cython.Py_ssize_t, k: cython.Py_ssize_t) -> cython.bint:
        """Such an entry is no extreme."""
        if not self.in_row:
            return False
        return fabs(self.value[k]) < NOISE * min(self.in_row[i], self.in_column[self.index[k]])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _factor(smallest: float, largest: float, by_largest: cython.bint) -> float:
    """It brings to 1 the largest entry, or else the geometric mean of the two extremes."""
    size = largest if by_largest else sqrt(largest * max(smallest, 1e-12 * largest))
    return 1 / size if 1e-100 < size < 1e100 else 1.0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _round(factors: Floats) -> cython.void:
    for i in range(factors.shape[0]):
        factors[i] = _power_of_two(_exponent(factors[i] * sqrt(2.0)))
