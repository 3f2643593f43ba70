# cython: infer_types=True
"""Continuous columns that are whole at some optimum anyway (Achterberg and others 2020).

Either an equation makes one whole, or all its rows and bounds stop it at whole numbers only.
"""

import cython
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


@cython.final
@cython.cclass
class _Rows:
    start: Ints
    value: Floats

    def __init__(self, lp: Problem) -> None:
        self.start, self.value = lp.matrix.start, lp.matrix.value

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
