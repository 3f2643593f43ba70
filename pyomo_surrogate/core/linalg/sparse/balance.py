# cython: infer_types=True
"""The kernels of equilibration."""

from __future__ import annotations

import cython
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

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
    """Overwrite the factors for the rows and columns, which must be 1, with powers of two."""
    by_row: Side = Side(matrix, rows)
    by_column: Side = Side(matrix.T, columns)
    turn: cython.int
    with cython.nogil:
        for turn in range(GEOMETRIC_PASSES + 1):
            by_row.balance(by_column, turn == GEOMETRIC_PASSES)
            by_column.balance(by_row, turn == GEOMETRIC_PASSES)
        by_row.round()
        by_column.round()


@cython.final
@cython.cclass
class Side:
    """The rows of a matrix, or its columns as those of its transpose."""

    start: Ints
    index: Ints
    value: Floats
    largest: Floats
    factors: Floats

    def __init__(self, matrix: SparseMatrix, factors: Floats) -> None:
        self.start, self.index, self.value = matrix.start, matrix.index, matrix.value
        self.largest, self.factors = matrix.largest_in_rows(), factors

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def balance(self, other: Side, by_largest: cython.bint) -> cython.void:
        """Bring to 1 each row's largest entry, or else the geometric mean of its two extremes.

        An entry that is noise beside both its row and its column is no extreme.
        """
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for i in range(self.factors.shape[0]):
            smallest: cython.double = INFINITY
            largest: cython.double = 0.0
            noise: cython.double = NOISE * self.largest[i]
            for k in range(self.start[i], self.start[i + 1]):
                entry: cython.double = fabs(self.value[k])
                size: cython.double = entry * other.factors[self.index[k]]
                largest = size if size > largest else largest
                if entry >= noise or entry >= NOISE * other.largest[self.index[k]]:
                    smallest = size if size < smallest else smallest
            size = largest if by_largest else sqrt(largest * max(smallest, 1e-12 * largest))
            self.factors[i] = 1 / size if 1e-100 < size < 1e100 else 1.0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def round(self) -> cython.void:
        i: cython.Py_ssize_t
        for i in range(self.factors.shape[0]):
            self.factors[i] = _power_of_two(_exponent(self.factors[i] * sqrt(2.0)))
