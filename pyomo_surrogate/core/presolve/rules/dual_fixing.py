# cython: infer_types=True
"""A column goes as far as it can in a direction that neither its cost nor any row resists.

That covers empty columns. If it costs nothing and its bound is missing or remote, it instead
goes just far enough to satisfy all its rows, and they go too.
"""

import cython
from cython.cimports.libc.math import isinf
from cython.cimports.pyomo_surrogate.core.presolve.activity import measure, without
from cython.cimports.pyomo_surrogate.core.presolve.interval import (
    LOWER,
    UPPER,
    is_remote,
    minus,
    over,
    resisted,
    resting,
    times,
    within,
)
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.rounding import noise
from cython.cimports.pyomo_surrogate.core.presolve.rules.fixed_column import fix
from cython.cimports.pyomo_surrogate.core.presolve.tape import (
    PrimalDual,
    Record,
    save_interval,
    saved_intervals,
)
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace


def apply(work: Workspace) -> None:
    work.visit_columns(_reduce)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _free_directions(work: Workspace, j: cython.int) -> cython.int:
    """The bounds towards which neither the cost nor any row resists a column."""
    directions: cython.int = LOWER * (work.cost[j] >= 0) | UPPER * (work.cost[j] <= 0)
    e = work.column_head[j]
    while e != END and directions:
        entry = work.entries[e]
        directions &= ~resisted(work.limits[entry.row], entry.value)
        e = entry.down
    return directions


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, j: cython.int) -> cython.void:
    directions, bounds = _free_directions(work, j), work.bounds[j]
    if not directions or work.is_quadratic[j]:
        return
    goal = bounds.lower if directions == LOWER else bounds.upper
    if work.cost[j] != 0 or (directions != LOWER | UPPER and not is_remote(goal, bounds)):
        if not isinf(goal):
            fix(work, j, goal)
    elif work.is_integer[j] and work.column_length[j]:
        # Just far enough need not be whole.
        return
    elif isinf(goal) or _satisfies_rows(work, j, goal):
        _drop_rows(work, j)
        fix(work, j, resting(bounds))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _satisfies_rows(work: Workspace, j: cython.int, value: float) -> cython.bint:
    """Whether with this value the column's rows hold, whatever the other columns do."""
    e = work.column_head[j]
    while e != END:
        entry = work.entries[e]
        terms, limits = times(work.bounds[j], entry.value), work.limits[entry.row]
        activity, term = measure(work, entry.row), entry.value * value
        least, most = without(activity.least, terms.lower), without(activity.most, terms.upper)
        if least.others - noise(least.others_size) + term < limits.lower:
            return False
        if most.others + noise(most.others_size) + term > limits.upper:
            return False
        e = entry.down
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _drop_rows(work: Workspace, j: cython.int) -> cython.void:
    while work.column_head[j] != END:
        entry = work.entries[work.column_head[j]]
        record = work.tape.add(_undo, entry.row, j)
        record.factor = entry.value
        work.save_row(record)
        save_interval(work.tape, work.limits[entry.row])
        work.remove_row(entry.row)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _undo(point: PrimalDual, record: cython.pointer[Record]) -> cython.void:
    """Move the column just far enough to satisfy a dropped row."""
    limits = point.span(saved_intervals(record)[0])
    allowed = over(minus(limits, point.row_activity(record)), record.factor)
    point.x[record.column] = within(point.x[record.column], allowed)
