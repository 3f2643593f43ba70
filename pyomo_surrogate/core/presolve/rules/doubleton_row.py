# cython: infer_types=True
"""An equation of two columns: one takes on the other's bounds, and then stands in for it."""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.presolve.interval import Interval, times
from cython.cimports.pyomo_surrogate.core.presolve.rounding import denoised
from cython.cimports.pyomo_surrogate.core.presolve.rules.singleton_row import impose
from cython.cimports.pyomo_surrogate.core.presolve.substitution import can_substitute, substitute
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

# The two columns merge, which links each row of one to each row of the other in A Aᵀ.
MOST_NEW_LINKS = cython.declare(cython.double, 400)


def apply(work: Workspace, since: cython.int) -> None:
    work.visit_rows(_reduce, since)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, i: cython.int) -> cython.void:
    target = work.limits[i].lower
    if work.row_length[i] != 2 or target != work.limits[i].upper:
        return
    # The shorter column goes, since it has fewer entries to move.
    pivot = work.row_head[i]
    kept = work.entries[pivot].right
    others = work.column_length[work.entries[pivot].column] - 1.0
    kept_others = work.column_length[work.entries[kept].column] - 1.0
    if others > kept_others:
        pivot, kept = kept, pivot
    if others * kept_others > MOST_NEW_LINKS or not can_substitute(work, pivot):
        return
    terms = times(work.bounds[work.entries[pivot].column], work.entries[pivot].value)
    size = fabs(target) + work.limit_size[i]
    limits = Interval(denoised(target - terms.upper, size), denoised(target - terms.lower, size))
    if impose(work, kept, limits, size):
        substitute(work, pivot, target)
