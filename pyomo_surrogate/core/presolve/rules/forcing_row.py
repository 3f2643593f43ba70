# cython: infer_types=True
"""A row that holds only at one end of its activity fixes all its columns."""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.rules.fixed_column import fix
from cython.cimports.pyomo_surrogate.core.presolve.tape import PrimalDual, Record, saved_row
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

from pyomo_surrogate.core import tolerances

SMALL_ENTRY = cython.declare(cython.double, tolerances.SMALL_ENTRY)


def force(work: Workspace, i: cython.int, sign: float) -> None:
    """Fix the columns where the activity is greatest (sign 1) or least (sign −1)."""
    if work.is_discrete and _has_small_entry(work, i):
        return
    record = work.tape.add(_undo, i, END)
    record.factor = sign
    work.save_row(record)
    while work.row_head[i] != END:
        entry = work.entries[work.row_head[i]]
        bounds = work.bounds[entry.column]
        fix(work, entry.column, bounds.upper if sign * entry.value > 0 else bounds.lower)
    work.remove_row(i)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _has_small_entry(work: Workspace, i: cython.int) -> cython.bint:
    """Rounding in the limit would leave its column room, and no verifier sees what is lost here."""
    e = work.row_head[i]
    while e != END and fabs(work.entries[e].value) >= SMALL_ENTRY:
        e = work.entries[e].right
    return e != END


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _undo(point: PrimalDual, record: cython.pointer[Record]) -> cython.void:
    """Give the row the least dual with which each column's reduced cost suits its bound."""
    sign, dual, terms = record.factor, 0.0, saved_row(record)
    for k in range(record.row_terms):
        dual = max(dual, sign * point.reduced_cost[terms[k].index] / terms[k].value)
    point.add_dual(record, sign * dual)
