# cython: infer_types=True
"""How far the bounds of its columns let a row's activity range."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.pyomo_surrogate.core.presolve.activity import include_term, measure, without
from cython.cimports.pyomo_surrogate.core.presolve.interval import LOWER, UPPER, times
from cython.cimports.pyomo_surrogate.core.presolve.links import END, UNMEASURED
from cython.cimports.pyomo_surrogate.core.presolve.rounding import finite_size, noise
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Activity, Extreme, Workspace


def remeasure(work: Workspace, i: cython.int) -> None:
    least, most = Extreme(0.0, 0.0, 0.0), Extreme(0.0, 0.0, 0.0)
    e = work.row_head[i]
    while e != END:
        entry = work.entries[e]
        terms = times(work.bounds[entry.column], entry.value)
        include_term(cython.address(least), terms.lower)
        include_term(cython.address(most), terms.upper)
        e = entry.right
    work.activity[i] = Activity(least, most)
    work.row_marks[i] &= ~UNMEASURED


def implied_bounds(work: Workspace, e: cython.int, wanted: cython.int) -> int:
    """Which `wanted` bounds of an entry's column follow from its row and the others' bounds."""
    entry = work.entries[e]
    terms, limits = times(work.bounds[entry.column], entry.value), work.limits[entry.row]
    from_below: cython.int = LOWER if entry.value > 0 else UPPER
    from_above: cython.int = UPPER if entry.value > 0 else LOWER
    implied: cython.int = 0
    if wanted & from_below and limits.lower > -INFINITY:
        most = without(measure(work, entry.row).most, terms.upper)
        if limits.lower - most.others + noise(finite_size(most.others_size)) >= terms.lower:
            implied |= from_below
    if wanted & from_above and limits.upper < INFINITY:
        least = without(measure(work, entry.row).least, terms.lower)
        if limits.upper - least.others - noise(finite_size(least.others_size)) <= terms.upper:
            implied |= from_above
    return implied
