# cython: infer_types=True
"""A row goes if it cannot fail within the bounds that other rows imply for its columns.

Those bounds serve only as proof. There is nothing to undo: the dual stays zero.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs, isinf
from cython.cimports.pyomo_surrogate.core.presolve.activity import measure, without
from cython.cimports.pyomo_surrogate.core.presolve.interval import Interval, over, times
from cython.cimports.pyomo_surrogate.core.presolve.links import END, count_marked
from cython.cimports.pyomo_surrogate.core.presolve.rounding import noise
from cython.cimports.pyomo_surrogate.core.presolve.rules.implied_row import Implied
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

# The rule reads the whole matrix, so it waits until this share of the rows has changed.
CHANGED_SHARE = cython.declare(cython.double, 0.5)


def apply(work: Workspace) -> None:
    mark = work.mark_of(cython.cast(cython.p_void, _holds))
    if count_marked(work.row_marks, work.rows, mark) <= CHANGED_SHARE * work.rows_left:
        return
    size = work.columns * cython.sizeof(Implied)
    implied = cython.cast(cython.pointer[Implied], work.make_scratch(size))
    with cython.nogil:
        for j in range(work.columns):
            implied[j] = Implied(work.bounds[j], END, END)
        for i in range(work.rows):
            work.row_marks[i] &= ~mark
            if work.row_length[i]:
                _tighten(work, i, implied)
        for i in range(work.rows):
            limits = work.limits[i]
            if (
                work.row_length[i]
                and limits.lower < limits.upper
                and _holds(work, i, -1.0, -limits.lower, implied)
                and _holds(work, i, 1.0, limits.upper, implied)
            ):
                work.remove_row(i)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _tighten(work: Workspace, i: cython.int, implied: cython.pointer[Implied]) -> cython.void:
    """Note the bounds that a row implies, widened by their rounding."""
    activity, limits = measure(work, i), work.limits[i]
    # With two infinite terms at each end that has a limit, nothing follows.
    if isinf(limits.lower - activity.most.others) and isinf(limits.upper - activity.least.others):
        return
    e = work.row_head[i]
    while e != END:
        entry = work.entries[e]
        terms = times(work.bounds[entry.column], entry.value)
        least, most = without(activity.least, terms.lower), without(activity.most, terms.upper)
        bottom = limits.lower - most.others - noise(most.others_size)
        top = limits.upper - least.others + noise(least.others_size)
        if bottom > terms.lower or top < terms.upper:
            bounds, best = over(Interval(bottom, top), entry.value), implied + entry.column
            if bounds.lower > best.bounds.lower:
                best.bounds.lower, best.lower_row = bounds.lower, i
            if bounds.upper < best.bounds.upper:
                best.bounds.upper, best.upper_row = bounds.upper, i
        e = entry.right


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _holds(
    work: Workspace, i: cython.int, sign: float, limit: float, implied: cython.pointer[Implied]
) -> cython.bint:
    """Whether sign × activity ≤ limit follows from the other rows that are still there."""
    most = size = 0.0
    e = END if limit == INFINITY else work.row_head[i]
    while e != END:
        entry = work.entries[e]
        best, bounds, value = implied[entry.column], work.bounds[entry.column], sign * entry.value
        source = best.upper_row if value > 0 else best.lower_row
        if source not in (END, i) and not work.row_gone[source]:
            bounds = best.bounds
        term = times(bounds, value).upper
        if not term < INFINITY:
            return False
        most += term
        size += fabs(term)
        e = entry.right
    return most <= limit + noise(size)
