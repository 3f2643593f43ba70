# cython: infer_types=True
"""A column goes as far as it can in a direction that neither its cost nor any row resists.

That covers empty columns. Where no bound stops it and it costs nothing, it can satisfy all its
rows by itself, and they go too.
"""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.pyomo_surrogate.core.presolve.interval import LOWER, UPPER, minus, over
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.rounding import clipped
from cython.cimports.pyomo_surrogate.core.presolve.rules.fixed_column import fix
from cython.cimports.pyomo_surrogate.core.presolve.tape import Answer, Record
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace


def apply(work: Workspace, since: cython.int) -> None:
    work.visit_columns(_reduce, since)


def free_directions(work: Workspace, j: cython.int, ignored: cython.int) -> int:
    """The bounds towards which neither the cost nor any entry but `ignored` resists a column."""
    directions: cython.int = LOWER * (work.cost[j] >= 0) | UPPER * (work.cost[j] <= 0)
    e = work.column_head[j]
    while e != END and directions:
        entry = work.entries[e]
        limits = work.limits[entry.row]
        if e != ignored and limits.lower > -INFINITY:
            directions &= UPPER if entry.value > 0 else LOWER
        if e != ignored and limits.upper < INFINITY:
            directions &= LOWER if entry.value > 0 else UPPER
        e = entry.down
    return directions


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, j: cython.int) -> cython.void:
    directions, bounds = free_directions(work, j, END), work.bounds[j]
    if directions == LOWER and bounds.lower > -INFINITY:
        fix(work, j, bounds.lower)
    elif directions == UPPER and bounds.upper < INFINITY:
        fix(work, j, bounds.upper)
    elif directions and work.cost[j] == 0:
        _drop_rows(work, j)
        fix(work, j, clipped(0.0, bounds.lower, bounds.upper))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _drop_rows(work: Workspace, j: cython.int) -> cython.void:
    while work.column_head[j] != END:
        entry = work.entries[work.column_head[j]]
        record = work.tape.add(_undo, entry.row, j)
        record.factor, record.limits = entry.value, work.limits[entry.row]
        work.save_row(record)
        work.remove_row(entry.row)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _undo(answer: Answer, record: cython.pointer[Record]) -> cython.void:
    """Move the column just far enough to satisfy a dropped row."""
    allowed = over(minus(answer.span(record.limits), answer.row_activity(record)), record.factor)
    answer.x[record.column] = clipped(answer.x[record.column], allowed.lower, allowed.upper)
