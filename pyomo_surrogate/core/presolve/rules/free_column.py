# cython: infer_types=True
"""A column whose bounds follow from its rows is free, and an equation can eliminate it.

An inequality serves too, if it alone resists the column's moving the way that its cost favours:
then it holds with equality at some optimum, and the undo gives its dual the right sign.
"""

import cython
from cython.cimports.libc.math import INFINITY, isinf
from cython.cimports.pyomo_surrogate.core.presolve.activity import implied_bounds
from cython.cimports.pyomo_surrogate.core.presolve.interval import LOWER, UPPER
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.rules.dual_fixing import free_directions
from cython.cimports.pyomo_surrogate.core.presolve.substitution import can_substitute, substitute
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

# Longer columns seldom go without fill.
LONGEST_COLUMN = cython.declare(cython.int, 4)
# Longer rows are too dear to copy into others, or to measure again after each change.
LONGEST_ROW = cython.declare(cython.int, 40)


def apply(work: Workspace, since: cython.int) -> None:
    # A column can become free by a change to its rows alone, so all are visited.
    work.visit_columns(_reduce, 0)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, j: cython.int) -> cython.void:
    if work.column_length[j] > LONGEST_COLUMN or not _is_free(work, j):
        return
    pivot, target = END, 0.0
    shortest = LONGEST_ROW + 1 if work.column_length[j] > 1 else work.nonzeros + 1
    e = work.column_head[j]
    while e != END:
        entry = work.entries[e]
        if work.row_length[entry.row] < shortest:
            limit = _binding_limit(work, e)
            if not isinf(limit) and can_substitute(work, e):
                pivot, target, shortest = e, limit, work.row_length[entry.row]
        e = entry.down
    if pivot != END:
        substitute(work, pivot, target)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _is_free(work: Workspace, j: cython.int) -> cython.bint:
    bounds = work.bounds[j]
    implied: cython.int = LOWER * (bounds.lower == -INFINITY) | UPPER * (bounds.upper == INFINITY)
    e = work.column_head[j]
    while e != END and implied != LOWER | UPPER:
        entry = work.entries[e]
        if work.measured[entry.row] or work.row_length[entry.row] <= LONGEST_ROW:
            implied |= implied_bounds(work, e)
        e = entry.down
    return implied == LOWER | UPPER


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _binding_limit(work: Workspace, pivot: cython.int) -> float:
    """The limit at which the pivot's row may be held; infinite if there is none."""
    centre = work.entries[pivot]
    limits = work.limits[centre.row]
    if limits.lower == limits.upper:
        return limits.lower
    directions = free_directions(work, centre.column, pivot)
    for direction in range(LOWER, UPPER + 1):
        limit = limits.lower if (direction == LOWER) == (centre.value > 0) else limits.upper
        if directions & direction and not isinf(limit):
            return limit
    return INFINITY
