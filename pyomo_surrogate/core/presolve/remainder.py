# cython: infer_types=True
"""Gather what the rules have left into a problem of its own."""

from dataclasses import replace

import cython
import numpy as np
from cython.cimports.libc.math import isfinite
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

from pyomo_surrogate.core.arrays import FloatArray, IntArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem


def remainder(work: Workspace, original: Problem) -> tuple[Problem, IntArray, IntArray] | None:
    """The problem, and the original numbers of its rows and columns. None if any overflowed."""
    if _has_overflowed(work):
        return None
    rows = _kept(work.row_gone, work.rows_left)
    columns = _kept(work.column_gone, work.columns_left)
    kept_rows: Ints = rows
    kept_columns: Ints = columns
    matrix = _matrix(work, kept_rows, kept_columns)
    if matrix is None:
        return None
    cost = np.empty(work.columns_left)
    costs: Floats = cost
    for k in range(work.columns_left):
        costs[k] = work.cost[kept_columns[k]]
    lp = original.with_bounds(
        *_bounds(work, kept_rows, kept_columns),
        matrix=matrix,
        cost=cost,
        offset=work.offset,
        integer=None if original.integer is None else original.integer[columns],
        quadratic=None,
    )
    if quadratic := original.quadratic:
        fixed = fixed_values(work)
        lp = replace(
            lp,
            cost=cost + quadratic.gradient(np.zeros(work.columns), fixed)[columns],
            offset=lp.offset + quadratic.value(fixed),
            quadratic=quadratic.take(columns),
        )
    return lp, rows, columns


def fixed_values(work: Workspace) -> FloatArray:
    """Of the quadratic columns that are gone, and zero for all others."""
    result = np.zeros(work.columns)
    values: Floats = result
    for j in range(work.columns):
        if work.is_quadratic[j] and work.column_gone[j]:
            values[j] = work.bounds[j].lower
    return result


@cython.cfunc
def _has_overflowed(work: Workspace) -> cython.bint:
    total = work.offset
    for j in range(work.columns):
        if not work.column_gone[j]:
            total += work.cost[j]
            if not work.bounds[j].upper - work.bounds[j].lower >= 0:
                return True
    for i in range(work.rows):
        if not (work.row_gone[i] or work.limits[i].upper - work.limits[i].lower >= 0):
            return True
    return not isfinite(total)


@cython.cfunc
def _kept(gone: cython.p_uchar, count: cython.int) -> IntArray:
    kept = np.empty(count, np.int32)
    numbers: Ints = kept
    line: cython.int = 0
    for k in range(count):
        while gone[line]:
            line += 1
        numbers[k] = line
        line += 1
    return kept


@cython.cfunc
def _bounds(work: Workspace, rows: Ints, columns: Ints) -> tuple:
    n = columns.shape[0]
    ends = np.empty(n + rows.shape[0]), np.empty(n + rows.shape[0])
    lower: Floats = ends[0]
    upper: Floats = ends[1]
    for k in range(n):
        lower[k], upper[k] = work.bounds[columns[k]].lower, work.bounds[columns[k]].upper
    for k in range(rows.shape[0]):
        lower[n + k], upper[n + k] = work.limits[rows[k]].lower, work.limits[rows[k]].upper
    return ends


@cython.cfunc
def _matrix(work: Workspace, rows: Ints, columns: Ints) -> SparseMatrix | None:
    matrix = SparseMatrix(
        np.empty(rows.shape[0] + 1, np.int32),
        np.empty(work.nonzeros, np.int32),
        np.empty(work.nonzeros),
        (rows.shape[0], columns.shape[0]),
    )
    start: Ints = matrix.start
    index: Ints = matrix.index
    value: Floats = matrix.value
    position = cython.cast(
        cython.p_int, work.make_scratch(work.columns * cython.sizeof(cython.int))
    )
    filled: cython.int = 0
    total = 0.0
    with cython.nogil:
        for k in range(columns.shape[0]):
            position[columns[k]] = cython.cast(cython.int, k)
        for k in range(rows.shape[0]):
            start[k] = filled
            e = work.row_head[rows[k]]
            while e != END:
                entry = work.entries[e]
                index[filled], value[filled] = position[entry.column], entry.value
                total += entry.value
                filled += 1
                e = entry.right
        start[rows.shape[0]] = filled
    return matrix if isfinite(total) else None
