# cython: infer_types=True
"""Two columns that are multiples of each other merge if their costs are in the same ratio.

Otherwise the dearer goes to its bound, if the cheaper can make up for that without limit.
"""

import cython
from cython.cimports.libc.math import fabs, isinf
from cython.cimports.pyomo_surrogate.core.presolve.interval import Interval, minus, over, times
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.rounding import clipped, denoised, finite_size
from cython.cimports.pyomo_surrogate.core.presolve.rules.fixed_column import fix
from cython.cimports.pyomo_surrogate.core.presolve.tape import Answer, Record
from cython.cimports.pyomo_surrogate.core.presolve.twins import visit_twins
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

# The merged value holds both columns' values, so the lesser loses this factor in accuracy.
WIDEST_RATIO = cython.declare(cython.double, 1e3)


def apply(work: Workspace, since: cython.int) -> None:
    visit_twins(work, False, _reduce)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, j: cython.int, twin: cython.int, ratio: float) -> cython.void:
    size = fabs(work.cost[twin]) + work.cost_size[twin] + fabs(ratio) * work.cost_size[j]
    surcharge = denoised(work.cost[twin] - ratio * work.cost[j], size)
    if surcharge == 0:
        if 1 / WIDEST_RATIO <= fabs(ratio) <= WIDEST_RATIO:
            _merge(work, j, twin, ratio)
        return
    # The bounds ahead of each column as they trade places towards a lower cost.
    twin_goal = work.bounds[twin].lower if surcharge > 0 else work.bounds[twin].upper
    goal = work.bounds[j].upper if (surcharge > 0) == (ratio > 0) else work.bounds[j].lower
    if isinf(goal) and not isinf(twin_goal):
        fix(work, twin, twin_goal)
    elif isinf(twin_goal) and not isinf(goal):
        fix(work, j, goal)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _merge(work: Workspace, j: cython.int, twin: cython.int, ratio: float) -> cython.void:
    """Column j comes to stand for xⱼ + ratio × x_twin."""
    record = work.tape.add(_undo, END, j)
    record.redo = cython.cast(cython.size_t, _redo)
    bounds, terms = work.bounds[j], times(work.bounds[twin], ratio)
    record.twin, record.factor = twin, ratio
    record.bounds, record.limits = bounds, work.bounds[twin]
    work.bounds[j] = Interval(
        denoised(bounds.lower + terms.lower, finite_size(terms.lower)),
        denoised(bounds.upper + terms.upper, finite_size(terms.upper)),
    )
    work.column_changed[j] = work.clock
    work.remove_column(twin)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _undo(answer: Answer, record: cython.pointer[Record]) -> cython.void:
    """Any split within the bounds keeps the gap as it is; keep the twin as near zero as can be."""
    j, merged = record.column, answer.x[record.column]
    bounds, twin_bounds = answer.span(record.bounds), answer.span(record.limits)
    allowed = over(minus(bounds, merged), -record.factor)
    share = clipped(
        clipped(0.0, allowed.lower, allowed.upper), twin_bounds.lower, twin_bounds.upper
    )
    remainder = denoised(merged - record.factor * share, fabs(merged))
    answer.x[j], answer.x[record.twin] = clipped(remainder, bounds.lower, bounds.upper), share
    answer.reduced_cost[record.twin] = record.factor * answer.reduced_cost[j]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _redo(answer: Answer, record: cython.pointer[Record]) -> cython.void:
    answer.x[record.column] += record.factor * answer.x[record.twin]
