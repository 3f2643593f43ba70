# cython: infer_types=True
"""A column whose bounds are equal moves into the limits of its rows."""

import cython
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.tape import PrimalDual, Record
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace


def apply(work: Workspace) -> None:
    work.visit_columns(_reduce)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, j: cython.int) -> cython.void:
    if work.bounds[j].lower == work.bounds[j].upper:
        fix(work, j, work.bounds[j].lower)


def fix(work: Workspace, j: cython.int, value: float) -> None:
    """Remove a column at this value. The caller answers for the sign of its reduced cost."""
    record = work.tape.add(_undo, END, j)
    record.value = value
    work.save_column(record)
    work.offset += work.cost[j] * value
    e = work.column_head[j]
    while e != END and value != 0:
        entry = work.entries[e]
        work.shift_limits(entry.row, entry.value * value)
        e = entry.down
    work.remove_column(j)
    if work.is_quadratic[j]:
        work.bounds[j].lower = work.bounds[j].upper = value


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _undo(point: PrimalDual, record: cython.pointer[Record]) -> cython.void:
    point.x[record.column] = 0.0 if point.rays else record.value
    # A quadratic column has the slope of its quadratic cost here already.
    point.reduced_cost[record.column] += point.column_dual(record)
