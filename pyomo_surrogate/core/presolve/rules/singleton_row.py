# cython: infer_types=True
"""A row with one entry becomes bounds on its column."""

import cython
from cython.cimports.libc.math import ceil, fabs, floor
from cython.cimports.pyomo_surrogate.core.presolve.interval import (
    CONFLICT,
    Interval,
    duals,
    narrow,
    over,
)
from cython.cimports.pyomo_surrogate.core.presolve.rounding import allowance, finite_size
from cython.cimports.pyomo_surrogate.core.presolve.tape import PrimalDual, Record
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

from pyomo_surrogate.core import tolerances

ROW_AMOUNT = cython.declare(cython.double, tolerances.ROW_AMOUNT)
CARRIED_AMOUNT = cython.declare(cython.double, tolerances.CARRIED_AMOUNT)
SMALL_ENTRY = cython.declare(cython.double, tolerances.SMALL_ENTRY)


def apply(work: Workspace) -> None:
    work.visit_rows(_reduce)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, i: cython.int) -> cython.void:
    if work.row_length[i] == 1 and impose(
        work, work.row_head[i], work.limits[i], work.limit_size[i]
    ):
        work.remove_row(i)


def impose(work: Workspace, e: cython.int, limits: Interval, size: float) -> bool:
    """Bound a column so that its term e keeps within `limits`, which its row implies.

    `size` is the scale of their rounding. Return False where they conflict with the bounds.
    """
    entry = work.entries[e]
    bounds = cython.address(work.bounds[entry.column])
    if work.is_integer[entry.column]:
        loose = Interval(
            limits.lower - _doubt(limits.lower, size), limits.upper + _doubt(limits.upper, size)
        )
        limits = over(loose, entry.value)
        limits, size = Interval(ceil(limits.lower), floor(limits.upper)), 0.0
        if max(limits.lower, bounds.lower) > min(limits.upper, bounds.upper):
            return False
    else:
        if work.is_discrete and fabs(entry.value) < SMALL_ENTRY:
            limits = Interval(_widened(limits.lower, -1.0), _widened(limits.upper, 1.0))
        limits, size = over(limits, entry.value), size / fabs(entry.value)
    moved = narrow(bounds, limits, size)
    if moved == CONFLICT:
        return False
    if moved:
        record = work.tape.add(_undo, entry.row, entry.column)
        record.factor, record.moved = entry.value, moved
        work.save_row(record)
        work.touch_column(entry.column)
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _doubt(limit: float, size: float) -> float:
    """In the row's units: in the integer's, the entry would multiply it."""
    return ROW_AMOUNT + allowance(size + finite_size(limit))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _widened(limit: float, outward: float) -> float:
    """By the rounding that earlier reductions may have left in it."""
    return limit if limit == floor(limit) else limit + outward * CARRIED_AMOUNT


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _undo(point: PrimalDual, record: cython.pointer[Record]) -> cython.void:
    """The dual of a bound that came from the row belongs to the row."""
    dual = point.reduced_cost[record.column]
    if duals(dual, record.moved):
        point.add_dual(record, dual / record.factor)
        point.reduced_cost[record.column] = 0.0
