# cython: infer_types=True
"""Solve an equation for one of its columns, and put the result into the other rows and the cost."""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.rounding import denoised, noise, swamps
from cython.cimports.pyomo_surrogate.core.presolve.tape import (
    PrimalDual,
    Record,
    saved_column,
    saved_row,
)
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

from pyomo_surrogate.core import tolerances

LARGE_ENTRY = cython.declare(cython.double, tolerances.LARGE_ENTRY)

# The least share that a pivot must have of the largest entry in its row or in its column,
PIVOT_SHARE = cython.declare(cython.double, 1e-3)
# and of the larger of the two. Errors in the values and duals grow by the inverses.
LEAST_SHARE = cython.declare(cython.double, 1e-6)
# A sum that cancels below this share, but not to noise, may be a zero that rounding has spoilt.
DOUBTFUL_SHARE = cython.declare(cython.double, 1e-4)
# The longest search for an entry, which keeps the work linear where dense rows and columns cross.
LONGEST_SEARCH = cython.declare(cython.int, 200)


def can_substitute(
    work: Workspace, pivot: cython.int, target: float, most_fill: cython.int
) -> bool:
    """Whether the step keeps integers whole, loses no digits that matter, and fills little."""
    if work.is_quadratic[work.entries[pivot].column]:
        return False
    if work.is_integer[work.entries[pivot].column] and not work.is_whole_pivot(pivot, target):
        return False
    return _is_stable(work, pivot, target) and _fits(work, pivot, most_fill)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _is_stable(work: Workspace, pivot: cython.int, target: float) -> cython.bint:
    """Is the pivot large enough, and does the step swamp no cost and no limit?"""
    centre = work.entries[pivot]
    dual, value = work.cost[centre.column] / centre.value, target / centre.value
    in_row = in_column = 0.0
    e = work.row_head[centre.row]
    while e != END:
        entry = work.entries[e]
        in_row = max(in_row, fabs(entry.value))
        if dual != 0 and swamps(dual * entry.value, work.cost[entry.column]):
            return False
        e = entry.right
    e = work.column_head[centre.column]
    while e != END:
        entry = work.entries[e]
        in_column = max(in_column, fabs(entry.value))
        limits = work.limits[entry.row]
        if e != pivot and swamps(value * entry.value, min(fabs(limits.lower), fabs(limits.upper))):
            return False
        e = entry.down
    if work.is_discrete and in_row * in_column >= LARGE_ENTRY * fabs(centre.value):
        return False
    least = max(PIVOT_SHARE * min(in_row, in_column), LEAST_SHARE * max(in_row, in_column))
    return fabs(centre.value) >= least


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fits(work: Workspace, pivot: cython.int, most_fill: cython.int) -> cython.bint:
    """Is there room for the new entries, and is each changed entry beyond doubt?"""
    centre = work.entries[pivot]
    room = min(most_fill, work.capacity - work.nonzeros)
    room += work.row_length[centre.row] + work.column_length[centre.column] - 1
    f = work.column_head[centre.column]
    while f != END:
        down = work.entries[f]
        multiple = down.value / centre.value
        e = END if f == pivot else work.row_head[centre.row]
        while e != END:
            across = work.entries[e]
            if e != pivot:
                search = min(work.row_length[down.row], work.column_length[across.column])
                if search > LONGEST_SEARCH:
                    return False
                met = work.find(down.row, across.column)
                if met == END:
                    room -= 1
                    if room < 0:
                        return False
                elif _is_doubtful(work.entries[met].value, multiple * across.value):
                    return False
            e = across.right
        f = down.down
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _is_doubtful(value: float, change: float) -> cython.bint:
    size = max(fabs(value), fabs(change))
    swamped: cython.bint = fabs(value) < DOUBTFUL_SHARE * size
    return swamped or noise(size) < fabs(value - change) < DOUBTFUL_SHARE * size


def substitute(work: Workspace, pivot: cython.int, target: float) -> None:
    """Remove the pivot's row, held at `target`, and its column, whose bounds must be implied."""
    centre = work.entries[pivot]
    record = work.tape.add(_undo, centre.row, centre.column)
    record.factor, record.value = centre.value, target
    work.save_row(record)
    work.save_column(record)
    # Erasing comes first, to free the places of the new entries.
    work.remove_row(centre.row)
    work.remove_column(centre.column)

    across, down = saved_row(record), saved_column(record)
    dual = record.cost / centre.value
    work.offset += dual * target
    for k in range(record.row_terms if dual != 0 else 0):
        work.shift_cost(across[k].index, dual * across[k].value)
    for k in range(record.column_terms):
        i, multiple = down[k].index, down[k].value / centre.value
        work.limit_size[i] += fabs(multiple) * work.limit_size[centre.row]
        work.shift_limits(i, multiple * target)
        for term in range(record.row_terms):
            _subtract(work, i, across[term].index, multiple * across[term].value)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _subtract(work: Workspace, i: cython.int, j: cython.int, change: float) -> cython.void:
    e = work.find(i, j)
    if e == END:
        if change != 0:
            work.insert(i, j, -change)
        return
    # Its row and its column are marked already, having each lost an entry.
    before = work.entries[e].value
    work.entries[e].value = denoised(before - change, max(fabs(before), fabs(change)))
    if work.entries[e].value == 0:
        work.erase(e)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _undo(point: PrimalDual, record: cython.pointer[Record]) -> cython.void:
    """The row gives the column's value, and the column the row's dual."""
    target = 0.0 if point.rays else record.value
    remainder = denoised(target - point.row_activity(record), fabs(target))
    point.x[record.column] = remainder / record.factor
    point.y[record.row] = point.column_dual(record) / record.factor
    point.reduced_cost[record.column] = 0.0
