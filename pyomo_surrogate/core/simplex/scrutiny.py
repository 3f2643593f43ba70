# cython: infer_types=True
"""Tell a pivot that is small from one that is only rounding.

Nearly parallel columns, as in a fit to timestamps, make true pivots of 1e-12. So a doubtful pivot
is not refused, but computed again with nothing dropped and with residuals in twice the precision.
"""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.linalg.sparse.precise import Wide, less_product
from cython.cimports.pyomo_surrogate.core.simplex.basis import BASIC, Basis

# A pivot is doubtful below this, or below this share of its column's largest entry,
SMALL = cython.declare(cython.double, 1e-7)
SMALL_SHARE = cython.declare(cython.double, 1e-10)
# or if its row and its column disagree on it by this share.
MISMATCH = cython.declare(cython.double, 1e-6)
# What is below this share of its terms is rounding in the data.
NOISE = cython.declare(cython.double, 1e-14)
# What refinement shrinks to this share of itself was meant to be zero.
VANISHED = cython.declare(cython.double, 1e-3)
PASSES = cython.declare(cython.int, 2)


def is_doubtful(basis: Basis, position: cython.int, entering: cython.int) -> bool:
    pivot = basis.column.value[position]
    if not fabs(pivot - basis.row.value[entering]) <= MISMATCH * fabs(pivot):
        return True
    return fabs(pivot) < SMALL or (
        fabs(pivot) < 1 and fabs(pivot) < SMALL_SHARE * basis.column.largest()
    )


def refine_column(basis: Basis, j: cython.int) -> cython.void:
    """Set `column`, as accurately as it can be had."""
    drop, basis.drop = basis.drop, 0.0
    basis.solve_column(j)
    basis.drop = drop
    for _ in range(PASSES):
        basis.spare.clear()
        basis.add_column(basis.spare, j, 1.0)
        # `row` is free until the next product, and holds the low halves.
        basis.row.clear()
        for e in range(basis.column.count):
            p = basis.column.index[e]
            for k in range(
                basis.column_start[basis.basic[p]], basis.column_start[basis.basic[p] + 1]
            ):
                i = basis.column_index[k]
                total = Wide(basis.spare.value[i], basis.row.value[i])
                total = less_product(total, basis.column_value[k], basis.column.value[p])
                basis.spare.value[i], basis.row.value[i] = total.high, total.low
        for i in range(basis.rows):
            basis.spare.value[i] += basis.row.value[i]
            basis.row.value[i] = 0.0
        basis.spare.reindex(0.0)
        basis.lu.solve(basis.spare, 0.0, False)
        _correct(basis.column, basis.spare)
    basis.own_work += 30.0 * basis.rows


def refine_row(basis: Basis, position: cython.int) -> cython.void:
    """Set `inverse_row` and `row` likewise, without the entries that cancel."""
    drop, basis.drop = basis.drop, 0.0
    basis.solve_inverse_row(position)
    for _ in range(PASSES):
        for p in range(basis.rows):
            basis.spare.value[p] = _less_column(basis, basis.basic[p], 1.0 * (p == position))
        basis.spare.reindex(0.0)
        basis.lu.solve_transposed(basis.spare, 0.0, False)
        _correct(basis.inverse_row, basis.spare)
    basis.drop = drop
    basis.row.clear()
    for j in range(basis.variables):
        if basis.status[j] != BASIC and (terms := _terms(basis, j)) > 0:
            entry = -_less_column(basis, j, 0.0)
            if fabs(entry) > NOISE * terms:
                basis.row.add(j, entry)
    basis.own_work += 10.0 * basis.column_start[basis.variables]


def is_noise(basis: Basis, position: cython.int, entering: cython.int) -> bool:
    """Whether rounding in the data could account for a pivot whose two solves are refined."""
    terms = _terms(basis, entering)
    for e in range(basis.column.count):
        p = basis.column.index[e]
        terms += fabs(basis.column.value[p]) * _terms(basis, basis.basic[p])
    pivot = basis.column.value[position]
    by_row = -_less_column(basis, entering, 0.0)
    return not (fabs(pivot) > NOISE * terms and fabs(pivot - by_row) < 0.5 * fabs(pivot))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _less_column(basis: Basis, j: cython.int, target: float) -> float:
    """target − inverse_row × column j."""
    total = Wide(target, 0.0)
    for k in range(basis.column_start[j], basis.column_start[j + 1]):
        if weight := basis.inverse_row.value[basis.column_index[k]]:
            total = less_product(total, basis.column_value[k], weight)
    return total.high + total.low


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _terms(basis: Basis, j: cython.int) -> float:
    terms = 0.0
    for k in range(basis.column_start[j], basis.column_start[j + 1]):
        terms += fabs(basis.column_value[k] * basis.inverse_row.value[basis.column_index[k]])
    return terms


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _correct(vector: SparseVector, correction: SparseVector) -> cython.void:
    largest = correction.largest()
    for e in range(correction.count):
        i = correction.index[e]
        after = vector.value[i] + correction.value[i]
        # The correction has rounding of its own, which must bring in no new entries.
        least = VANISHED * fabs(vector.value[i]) if vector.value[i] else 1e-10 * largest
        vector.value[i] = after if fabs(after) > least else 0.0
    vector.reindex(0.0)
