# cython: infer_types=True
"""A column whose bounds follow from its rows is free, and an equation can eliminate it.

An inequality serves too, if it alone resists the column's moving the way that its cost favours:
then it holds with equality at some optimum, and the undo gives its dual the right sign.
"""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.pyomo_surrogate.core.presolve.activity import implied_bounds, measure
from cython.cimports.pyomo_surrogate.core.presolve.interval import LOWER, UPPER, resisted
from cython.cimports.pyomo_surrogate.core.presolve.links import END, UNMEASURED
from cython.cimports.pyomo_surrogate.core.presolve.rounding import swamps
from cython.cimports.pyomo_surrogate.core.presolve.substitution import can_substitute, substitute
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

# Entries that a step may add: in a Newton step they cost less than the row and column that go.
MOST_FILL = cython.declare(cython.int, 2)
# Entries that a step may write. With more, it seldom keeps within that fill.
MOST_WRITTEN = cython.declare(cython.double, 100.0)
# A longer column is too dear to check each time that one of its rows changes.
LONGEST_COLUMN = cython.declare(cython.int, 40)
# Longer rows are too dear to copy into others, or to measure again after each change.
LONGEST_ROW = cython.declare(cython.int, 60)


def apply(work: Workspace) -> None:
    work.visit_rows(_measure_if_long)
    work.visit_columns_of_changed_rows(_reduce)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _measure_if_long(work: Workspace, i: cython.int) -> cython.void:
    if work.row_length[i] > LONGEST_ROW:
        measure(work, i)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, j: cython.int) -> cython.void:
    others = work.column_length[j] - 1
    if others >= LONGEST_COLUMN:
        return
    pivot, target = END, 0.0
    is_free: cython.bint = False
    shortest = min(LONGEST_ROW, MOST_WRITTEN / others + 1) + 1 if others else INFINITY
    below = _sole_obstacle(work, j, LOWER) if work.cost[j] >= 0 else END
    above = _sole_obstacle(work, j, UPPER) if work.cost[j] <= 0 else END
    e = work.column_head[j]
    while e != END:
        entry = work.entries[e]
        limits, length = work.limits[entry.row], work.row_length[entry.row]
        if length < shortest and (e in (below, above) or limits.lower == limits.upper):
            if not (is_free or _is_free(work, j)):
                return
            is_free = True
            limit = limits.lower if (e == below) == (entry.value > 0) else limits.upper
            if can_substitute(work, e, limit, MOST_FILL):
                pivot, target, shortest = e, limit, length
        e = entry.down
    if pivot != END:
        substitute(work, pivot, target)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _is_free(work: Workspace, j: cython.int) -> cython.bint:
    bounds = work.bounds[j]
    wanted: cython.int = LOWER * (bounds.lower > -INFINITY) | UPPER * (bounds.upper < INFINITY)
    e = work.column_head[j]
    while e != END and wanted:
        i = work.entries[e].row
        if work.row_length[i] <= LONGEST_ROW or not work.row_marks[i] & UNMEASURED:
            wanted &= ~implied_bounds(work, e, wanted)
        e = work.entries[e].down
    return not wanted


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _sole_obstacle(work: Workspace, j: cython.int, direction: cython.int) -> cython.int:
    """The entry of the only row that resists a column's moving towards this bound, or END."""
    obstacle: cython.int = END
    e = work.column_head[j]
    while e != END:
        entry = work.entries[e]
        limits = work.limits[entry.row]
        if resisted(limits, entry.value) & direction:
            limit = limits.lower if (direction == LOWER) == (entry.value > 0) else limits.upper
            # A remote limit stands for none, and its row is better left slack.
            if obstacle != END or swamps(limit, 0.0):
                return END
            obstacle = e
        e = entry.down
    return obstacle
