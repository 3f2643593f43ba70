# cython: infer_types=True
"""Solve an equation for one of its columns, and put the result into the other rows and the cost."""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.presolve.interval import Interval
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.rounding import denoised, noise
from cython.cimports.pyomo_surrogate.core.presolve.tape import Answer, Record
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

# The least share of any entry in its row or column that a pivot must have; errors in the values
# and duals grow by its inverse.
PIVOT_SHARE = cython.declare(cython.double, 1e-3)
# A sum that cancels below this share, but not to noise, may be a zero that rounding has spoilt.
DOUBTFUL_SHARE = cython.declare(cython.double, 1e-4)
# The longest search for an entry, which keeps the work linear where dense rows and columns cross.
LONGEST_SEARCH = cython.declare(cython.int, 200)


def can_substitute(work: Workspace, pivot: cython.int) -> bool:
    """Whether the step is stable and leaves no more entries than there were."""
    centre = work.entries[pivot]
    largest = fabs(centre.value) / PIVOT_SHARE
    growth = 1 - work.row_length[centre.row] - work.column_length[centre.column]
    e = work.row_head[centre.row]
    while e != END:
        across = work.entries[e]
        if fabs(across.value) > largest:
            return False
        f = END if e == pivot else work.column_head[centre.column]
        while f != END:
            down = work.entries[f]
            if f != pivot:
                search = min(work.row_length[down.row], work.column_length[across.column])
                if fabs(down.value) > largest or search > LONGEST_SEARCH:
                    return False
                met = work.find(down.row, across.column)
                if met == END:
                    growth += 1
                elif _is_doubtful(
                    work.entries[met].value, down.value / centre.value * across.value
                ):
                    return False
            f = down.down
        e = across.right
    return growth <= 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _is_doubtful(value: float, change: float) -> cython.bint:
    size = max(fabs(value), fabs(change))
    swamped: cython.bint = fabs(value) < DOUBTFUL_SHARE * size
    return swamped or noise(size) < fabs(value - change) < DOUBTFUL_SHARE * size


def substitute(work: Workspace, pivot: cython.int, target: float) -> None:
    """Remove the pivot's row, held at `target`, and its column, whose bounds must be implied."""
    centre = work.entries[pivot]
    record = work.tape.add(_undo, centre.row, centre.column)
    record.factor, record.limits = centre.value, Interval(target, target)
    work.save_row(record)
    work.save_column(record)
    # Erasing comes first, to free the places of the new entries.
    work.remove_row(centre.row)
    work.remove_column(centre.column)

    dual = record.cost / centre.value
    work.offset += dual * target
    for k in range(record.start, record.middle):
        work.shift_cost(work.tape.index[k], dual * work.tape.value[k])
    for k in range(record.middle, record.end):
        i, multiple = work.tape.index[k], work.tape.value[k] / centre.value
        work.limit_size[i] += fabs(multiple) * work.limit_size[centre.row]
        work.shift_limits(i, multiple * target)
        for term in range(record.start, record.middle):
            _subtract(work, i, work.tape.index[term], multiple * work.tape.value[term])


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _subtract(work: Workspace, i: cython.int, j: cython.int, change: float) -> cython.void:
    e = work.find(i, j)
    value = -change
    if e != END:
        value = denoised(
            work.entries[e].value - change, max(fabs(work.entries[e].value), fabs(change))
        )
        work.erase(e)
    if value != 0:
        work.insert(i, j, value)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _undo(answer: Answer, record: cython.pointer[Record]) -> cython.void:
    """The row gives the column's value, and the column the row's dual."""
    target = answer.span(record.limits).lower
    remainder = denoised(target - answer.row_activity(record), fabs(target))
    answer.x[record.column] = remainder / record.factor
    answer.y[record.row] = answer.column_price(record) / record.factor
    answer.reduced_cost[record.column] = 0.0
