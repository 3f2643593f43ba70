# cython: infer_types=True
"""Of two rows that are multiples of each other, one takes the tighter limits and the other goes."""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.presolve.interval import CONFLICT, duals, narrow, over
from cython.cimports.pyomo_surrogate.core.presolve.links import ALL_MARKS, END
from cython.cimports.pyomo_surrogate.core.presolve.tape import PrimalDual, Record
from cython.cimports.pyomo_surrogate.core.presolve.twins import visit_twins
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace


def apply(work: Workspace) -> None:
    visit_twins(work, True, _merge)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _merge(work: Workspace, i: cython.int, twin: cython.int, ratio: float) -> cython.void:
    size = work.limit_size[i] + work.limit_size[twin] / fabs(ratio)
    moved = narrow(cython.address(work.limits[i]), over(work.limits[twin], ratio), size)
    if moved == CONFLICT:
        return
    record = work.tape.add_redo(_redo, i, END)
    record.twin, record.factor = twin, ratio
    if moved:
        record = work.tape.add(_undo, i, END)
        record.twin, record.factor, record.moved = twin, ratio, moved
        work.limit_size[i], work.row_marks[i] = size, ALL_MARKS
    work.remove_row(twin)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _undo(point: PrimalDual, record: cython.pointer[Record]) -> cython.void:
    """The dual of a limit that came from the twin belongs to the twin."""
    dual = point.y[record.row]
    if duals(dual, record.moved):
        point.y[record.row], point.y[record.twin] = 0.0, dual / record.factor


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _redo(point: PrimalDual, record: cython.pointer[Record]) -> cython.void:
    point.y[record.row] += record.factor * point.y[record.twin]
