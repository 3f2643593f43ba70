# cython: infer_types=True
"""How far the bounds of its columns let a row's activity range."""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.presolve.interval import LOWER, UPPER, times
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.rounding import finite_size, noise
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Activity, Extreme, Workspace


def measure(work: Workspace, i: cython.int) -> cython.pointer[Activity]:
    activity = cython.address(work.activity[i])
    if not work.measured[i]:
        least, most = Extreme(0.0, 0.0, 0.0, END), Extreme(0.0, 0.0, 0.0, END)
        e = work.row_head[i]
        while e != END:
            entry = work.entries[e]
            terms = times(work.bounds[entry.column], entry.value)
            _include(cython.address(least), terms.lower, entry.column)
            _include(cython.address(most), terms.upper, entry.column)
            e = entry.right
        activity.least, activity.most, work.measured[i] = least, most, True
    return activity


def total(extreme: Extreme) -> float:
    return extreme.others + extreme.largest


def size(extreme: Extreme) -> float:
    return finite_size(extreme.others_size + fabs(extreme.largest))


def implied_bounds(work: Workspace, e: cython.int) -> int:
    """Which bounds of an entry's column follow from its row and the other columns' bounds."""
    entry = work.entries[e]
    terms, limits = times(work.bounds[entry.column], entry.value), work.limits[entry.row]
    activity = measure(work, entry.row)
    most = _without(activity.most, terms.upper, entry.column)
    least = _without(activity.least, terms.lower, entry.column)
    floor = limits.lower - most.others + noise(finite_size(most.others_size))
    ceiling = limits.upper - least.others - noise(finite_size(least.others_size))
    from_below: cython.bint = floor >= terms.lower
    from_above: cython.bint = ceiling <= terms.upper
    if entry.value > 0:
        return LOWER * from_below | UPPER * from_above
    return UPPER * from_below | LOWER * from_above


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _include(extreme: cython.pointer[Extreme], term: float, j: cython.int) -> cython.void:
    if fabs(term) > fabs(extreme.largest):
        term, extreme.largest, extreme.largest_column = extreme.largest, term, j
    extreme.others += term
    extreme.others_size += fabs(term)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _without(extreme: Extreme, term: float, j: cython.int) -> Extreme:
    """Gather in `others` all terms but column j's. Two infinite terms give NaN: nothing follows."""
    if j != extreme.largest_column:
        extreme.others += extreme.largest - term
        extreme.others_size += fabs(extreme.largest)
    return extreme
