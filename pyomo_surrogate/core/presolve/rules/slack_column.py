# cython: infer_types=True
"""A continuous column with one entry and no cost is a slack: it widens its row, and goes."""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.presolve.interval import (
    Interval,
    minus,
    over,
    resting,
    times,
    within,
)
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.rounding import denoised, finite_size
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
def _is_slack(work: Workspace, j: cython.int) -> cython.bint:
    is_plain: cython.bint = not (work.is_integer[j] or work.is_quadratic[j])
    return work.column_length[j] == 1 and work.cost[j] == 0 and is_plain


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, j: cython.int) -> cython.void:
    """Take all the slacks of a row at once, so that a long row is saved only once."""
    if not _is_slack(work, j):
        return
    i = work.entries[work.column_head[j]].row
    e = work.row_head[i]
    while e != END:
        entry = work.entries[e]
        if _is_slack(work, entry.column):
            _absorb(work, i, entry.column, entry.value)
        e = entry.right
    work.save_row(work.tape.add(_recall_activity, i, END))
    work.touch_row(i)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _absorb(work: Workspace, i: cython.int, j: cython.int, value: float) -> cython.void:
    record = work.tape.add(_undo, i, j)
    limits, terms = work.limits[i], times(work.bounds[j], value)
    record.factor = value
    save_interval(work.tape, work.bounds[j])
    save_interval(work.tape, limits)
    if work.is_discrete:
        work.limits[i] = work.without_terms(i, terms)
    else:
        work.limits[i] = Interval(
            denoised(limits.lower - terms.upper, finite_size(terms.upper)),
            denoised(limits.upper - terms.lower, finite_size(terms.lower)),
        )
        # The lesser, because a huge bound on one side must not blur the other.
        work.limit_size[i] += finite_size(min(fabs(terms.lower), fabs(terms.upper)))
    work.remove_column(j)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _recall_activity(point: PrimalDual, record: cython.pointer[Record]) -> cython.void:
    point.activity = point.row_activity(record)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _undo(point: PrimalDual, record: cython.pointer[Record]) -> cython.void:
    """Any slack that satisfies the row keeps the gap as it is. It or the row ends at a bound."""
    saved = saved_intervals(record)
    bounds, limits = point.span(saved[0]), point.span(saved[1])
    allowed = over(minus(limits, point.activity), record.factor)
    slack = within(within(resting(bounds), allowed), bounds)
    point.x[record.column] = slack
    point.activity += record.factor * slack
    point.reduced_cost[record.column] = -record.factor * point.y[record.row]
