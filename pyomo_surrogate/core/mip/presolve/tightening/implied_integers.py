# cython: infer_types=True
"""Continuous columns that are whole at some optimum anyway (Achterberg and others 2020).

Either an equation makes one whole, or all its rows and bounds stop it at whole numbers only.
Columns between two neighbouring whole numbers may also stop each other by their differences.
"""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, floor
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_ints
from cython.cimports.pyomo_surrogate.core.native import Flags, Floats, Ints

from pyomo_surrogate.core.problem import Problem

# Each pass follows chains by at least one more column.
MOST_PASSES = cython.declare(cython.int, 4)
# A larger quotient may look whole by rounding alone.
LARGEST_WHOLE = cython.declare(cython.double, 1e9)


def mark_implied_integers(lp: Problem, is_integer: Flags) -> None:
    start: Ints = lp.matrix.T.start
    index: Ints = lp.matrix.T.index
    value: Floats = lp.matrix.T.value
    lower: Floats
    upper: Floats
    lower, upper = lp.bounds
    n: cython.int = lp.columns
    rows: _Rows = _Rows(lp)
    continuous: Ints = zero_ints(lp.rows)
    for j in range(n):
        for k in range(start[j], start[j + 1]):
            continuous[index[k]] += not is_integer[j]
    for _ in range(MOST_PASSES):
        for j in range(n):
            if is_integer[j]:
                continue
            is_forced: cython.bint = False
            stops_whole: cython.bint = _is_whole(lower[j]) and _is_whole(upper[j])
            for k in range(start[j], start[j + 1]):
                i = index[k]
                is_equation: cython.bint = lower[n + i] == upper[n + i]
                if is_equation or stops_whole:
                    is_whole: cython.bint = continuous[i] == 1 and rows.is_multiple(i, value[k])
                    is_whole &= _is_whole(lower[n + i] / value[k]) and _is_whole(
                        upper[n + i] / value[k]
                    )
                    is_forced |= is_whole and is_equation
                    stops_whole &= is_whole
            if is_forced or stops_whole:
                is_integer[j] = True
                for k in range(start[j], start[j + 1]):
                    continuous[index[k]] -= 1
    _mark_differences(lp, rows, continuous, is_integer)


@cython.cfunc
def _mark_differences(lp: Problem, rows: _Rows, continuous: Ints, is_integer: Flags) -> cython.void:
    """Rows of whole differences are totally unimodular, if they are all that their columns have."""
    start: Ints = lp.matrix.T.start
    index: Ints = lp.matrix.T.index
    value: Floats = lp.matrix.T.value
    lower: Floats
    upper: Floats
    lower, upper = lp.bounds
    n: cython.int = lp.columns
    sums: Floats = lp.matrix @ np.where(is_integer, 0.0, 1.0)
    is_out, waiting = zero_ints(n), zero_ints(n)
    count: cython.int = 0
    for j in range(n):
        fits: cython.bint = upper[j] - lower[j] == 1 and _is_whole(lower[j])
        for k in range(start[j], start[j + 1] if fits and not is_integer[j] else 0):
            i = index[k]
            fits = (
                fits
                and (continuous[i] == 1 or (continuous[i] == 2 and sums[i] == 0))
                and _is_whole(lower[n + i] / value[k])
                and _is_whole(upper[n + i] / value[k])
                and rows.is_multiple(i, value[k])
            )
        if not (fits or is_integer[j]):
            is_out[j], waiting[count], count = True, j, count + 1
    while count:
        j, count = waiting[count - 1], count - 1
        for k in range(start[j], start[j + 1]):
            i = index[k]
            for e in range(rows.start[i], rows.start[i + 1] if continuous[i] == 2 else 0):
                other = rows.index[e]
                if not (is_integer[other] or is_out[other]):
                    is_out[other], waiting[count], count = True, other, count + 1
    for j in range(n):
        is_integer[j] |= not is_out[j]


@cython.final
@cython.cclass
class _Rows:
    start: Ints
    index: Ints
    value: Floats

    def __init__(self, lp: Problem) -> None:
        self.start, self.index, self.value = lp.matrix.start, lp.matrix.index, lp.matrix.value

    @cython.cfunc
    @cython.exceptval(check=False)
    def is_multiple(self, row: cython.int, entry: float) -> cython.bint:
        for k in range(self.start[row], self.start[row + 1]):
            if not _is_whole(self.value[k] / entry):
                return False
        return True


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _is_whole(number: float) -> cython.bint:
    return fabs(number) == INFINITY or (number == floor(number) and fabs(number) < LARGEST_WHOLE)
