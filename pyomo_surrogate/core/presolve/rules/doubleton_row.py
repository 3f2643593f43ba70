# cython: infer_types=True
"""An equation of two columns: one takes on the other's bounds, and then stands in for it."""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.presolve.interval import Interval, times
from cython.cimports.pyomo_surrogate.core.presolve.rounding import denoised
from cython.cimports.pyomo_surrogate.core.presolve.rules.singleton_row import impose
from cython.cimports.pyomo_surrogate.core.presolve.substitution import can_substitute, substitute
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

# The longer column goes only if it has no more entries than this, which keeps the work linear.
LONGEST_MOVED = cython.declare(cython.int, 20)


def apply(work: Workspace) -> None:
    work.visit_rows(_reduce)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, i: cython.int) -> cython.void:
    target = work.limits[i].lower
    if work.row_length[i] != 2 or target != work.limits[i].upper:
        return
    # The shorter column goes, since it has fewer entries to move, unless that is unstable.
    pivot = work.row_head[i]
    kept = work.entries[pivot].right
    longer = work.column_length[work.entries[kept].column]
    if (length := work.column_length[work.entries[pivot].column]) > longer:
        pivot, kept, longer = kept, pivot, length
    if not can_substitute(work, pivot, target, 0):
        pivot, kept = kept, pivot
        if longer > LONGEST_MOVED or not can_substitute(work, pivot, target, 0):
            return
    terms = times(work.bounds[work.entries[pivot].column], work.entries[pivot].value)
    size = fabs(target) + work.limit_size[i]
    limits = Interval(denoised(target - terms.upper, size), denoised(target - terms.lower, size))
    if work.is_discrete:
        # The row itself stays as it is, for the substitution.
        carried = work.limit_size[i]
        limits, size = work.without_terms(i, terms), work.limit_size[i]
        work.limit_size[i] = carried
    if impose(work, kept, limits, size):
        substitute(work, pivot, target)
