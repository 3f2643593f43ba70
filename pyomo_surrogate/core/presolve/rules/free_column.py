# cython: infer_types=True
"""A column whose bounds follow from its rows is free, and an equation can eliminate it.

A free column with one entry needs no equation: its cost decides which limit of the row holds.
"""

import cython
from cython.cimports.libc.math import INFINITY, isinf
from cython.cimports.pyomo_surrogate.core.presolve.activity import Activity, implied_bounds, measure
from cython.cimports.pyomo_surrogate.core.presolve.interval import LOWER, UPPER
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.substitution import can_substitute, substitute
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

# Longer columns seldom go without fill, and longer rows are too dear to measure again and again.
LONGEST_COLUMN = cython.declare(cython.int, 4)
LONGEST_ROW = cython.declare(cython.int, 40)


def apply(work: Workspace, since: cython.int) -> None:
    work.visit_rows(_reduce, since)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, i: cython.int) -> cython.void:
    limits = work.limits[i]
    may_merge: cython.bint = limits.lower == limits.upper and work.row_length[i] <= LONGEST_ROW
    activity = cython.declare(Activity)
    measured = False
    pivot, shortest = END, LONGEST_COLUMN + 1 if may_merge else 2
    e = work.row_head[i]
    while e != END:
        length = work.column_length[work.entries[e].column]
        if length < shortest and not isinf(_target(work, e)):
            if not measured:
                activity, measured = measure(work, i), True
            if _is_free(work, e, implied_bounds(work, cython.address(activity), e)):
                pivot, shortest = e, length
        e = work.entries[e].right
    if pivot != END and can_substitute(work, pivot):
        substitute(work, pivot, _target(work, pivot))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _target(work: Workspace, e: cython.int) -> float:
    entry = work.entries[e]
    limits = work.limits[entry.row]
    return limits.lower if work.cost[entry.column] * entry.value > 0 else limits.upper


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _is_free(work: Workspace, pivot: cython.int, implied: cython.int) -> cython.bint:
    """`implied` tells the bounds that follow from the pivot's own row."""
    j = work.entries[pivot].column
    implied |= LOWER * (work.bounds[j].lower == -INFINITY) | UPPER * (
        work.bounds[j].upper == INFINITY
    )
    e = work.column_head[j]
    while e != END and implied != LOWER | UPPER:
        entry = work.entries[e]
        if e != pivot and work.row_length[entry.row] <= LONGEST_ROW:
            activity = measure(work, entry.row)
            implied |= implied_bounds(work, cython.address(activity), e)
        e = entry.down
    return implied == LOWER | UPPER
