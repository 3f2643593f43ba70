# cython: infer_types=True
"""Two columns that are multiples of each other merge if their costs are in the same ratio.

Otherwise the dearer goes to its bound, if the cheaper can make up for that without limit.
"""

import cython
from cython.cimports.libc.math import fabs, isinf
from cython.cimports.pyomo_surrogate.core.presolve.interval import (
    Interval,
    minus,
    over,
    resting,
    times,
    within,
)
from cython.cimports.pyomo_surrogate.core.presolve.links import ALL_MARKS, END
from cython.cimports.pyomo_surrogate.core.presolve.rounding import denoised, finite_size, swamps
from cython.cimports.pyomo_surrogate.core.presolve.rules.fixed_column import fix
from cython.cimports.pyomo_surrogate.core.presolve.tape import (
    PrimalDual,
    Record,
    save_interval,
    saved_intervals,
)
from cython.cimports.pyomo_surrogate.core.presolve.twins import visit_twins
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

# The merged value holds both columns' values, so the lesser loses this factor in accuracy.
WIDEST_RATIO = cython.declare(cython.double, 1e3)


def apply(work: Workspace) -> None:
    visit_twins(work, False, _reduce)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, j: cython.int, twin: cython.int, ratio: float) -> cython.void:
    if work.is_quadratic[j] or work.is_quadratic[twin]:
        return
    # Integers can stand in for each other only one for one.
    is_mixed: cython.bint = work.is_integer[j] != work.is_integer[twin]
    if is_mixed or (work.is_integer[j] and fabs(ratio) != 1):
        return
    size = fabs(work.cost[twin]) + work.cost_size[twin] + fabs(ratio) * work.cost_size[j]
    surcharge = denoised(work.cost[twin] - ratio * work.cost[j], size)
    if surcharge == 0:
        least, twin_least = within(0.0, work.bounds[j]), ratio * within(0.0, work.bounds[twin])
        swamped = swamps(least, twin_least) or swamps(twin_least, least)
        if 1 / WIDEST_RATIO <= fabs(ratio) <= WIDEST_RATIO and not swamped:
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
    bounds, terms = work.bounds[j], times(work.bounds[twin], ratio)
    record = work.tape.add_redo(_redo, END, j)
    record.twin, record.factor = twin, ratio
    record = work.tape.add(_undo, END, j)
    record.twin, record.factor = twin, ratio
    save_interval(work.tape, bounds)
    save_interval(work.tape, work.bounds[twin])
    work.bounds[j] = Interval(
        denoised(bounds.lower + terms.lower, finite_size(terms.lower)),
        denoised(bounds.upper + terms.upper, finite_size(terms.upper)),
    )
    work.column_marks[j] = ALL_MARKS
    work.remove_column(twin)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _undo(point: PrimalDual, record: cython.pointer[Record]) -> cython.void:
    """Any split within the bounds keeps the gap as it is; one of the two ends at a bound."""
    j, merged = record.column, point.x[record.column]
    saved = saved_intervals(record)
    bounds, twin_bounds = point.span(saved[0]), point.span(saved[1])
    allowed = over(minus(bounds, merged), -record.factor)
    share = within(within(resting(twin_bounds), allowed), twin_bounds)
    remainder = denoised(merged - record.factor * share, fabs(merged))
    point.x[j], point.x[record.twin] = within(remainder, bounds), share
    point.reduced_cost[record.twin] = record.factor * point.reduced_cost[j]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _redo(point: PrimalDual, record: cython.pointer[Record]) -> cython.void:
    point.x[record.column] += record.factor * point.x[record.twin]
