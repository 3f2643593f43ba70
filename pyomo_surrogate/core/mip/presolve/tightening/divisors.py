# cython: infer_types=True
"""A row of integers moves in steps of its entries' common divisor, and so can its limits."""

import cython
from cython.cimports.libc.math import fabs, floor
from cython.cimports.pyomo_surrogate.core.native import Flags, Floats, Ints

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.linalg.sparse import SparseMatrix

EXACT = cython.declare(cython.double, tolerances.EXACT)
WHOLE_SLACK = cython.declare(cython.double, tolerances.WHOLE_SLACK)
DECIMAL_SHARE = cython.declare(cython.double, tolerances.DECIMAL_SHARE)
ROW_AMOUNT = cython.declare(cython.double, tolerances.ROW_AMOUNT)
ROW_SHARE = cython.declare(cython.double, tolerances.ROW_SHARE)

# Entries with up to six decimals are found whole, and so are thirds and sixtieths of those.
SCALES = cython.declare(cython.double[7], [1, 10, 60, 100, 1e3, 1e4, 1e6])
# A larger entry is not searched for a divisor.
LARGEST_ENTRY = cython.declare(cython.double, 1e12)


def common_step(values: Floats) -> float:
    """The largest number of which all are whole multiples, or 0 if none is found."""
    scale = cython.declare(cython.double)
    divisor = _divisor(values, 0, values.shape[0], cython.address(scale))
    return divisor / scale


def divide_rows(matrix: SparseMatrix, is_integer: Flags, lower: Floats, upper: Floats) -> bool:
    """Make such rows whole and coprime, in place. Return False if one cannot hold."""
    start: Ints = matrix.start
    index: Ints = matrix.index
    value: Floats = matrix.value
    scale = cython.declare(cython.double)
    for i in range(lower.shape[0]):
        k = start[i]
        while k < start[i + 1] and is_integer[index[k]]:
            k += 1
        if k < start[i + 1] or not (divisor := _divisor(value, start[i], k, cython.address(scale))):
            continue
        for k in range(start[i], start[i + 1]):
            value[k] = floor(value[k] * scale + 0.5) / divisor
        lower[i] = -_steps_within(-lower[i], scale, divisor)
        upper[i] = _steps_within(upper[i], scale, divisor)
        if lower[i] > upper[i]:
            return False
    return True


@cython.cfunc
@cython.exceptval(check=False)
def _steps_within(limit: float, scale: float, divisor: float) -> float:
    """The new upper limit. The old one is loosened before the division, in its own units."""
    doubt = ROW_AMOUNT + ROW_SHARE * fabs(limit)
    if scale == 1 and fabs(limit) <= EXACT:
        doubt = min(doubt, WHOLE_SLACK)
    return floor((limit + doubt) * scale / divisor) + 0.0


@cython.cfunc
@cython.exceptval(check=False)
def _divisor(
    values: Floats, first: cython.Py_ssize_t, last: cython.Py_ssize_t, scale: cython.p_double
) -> float:
    """That of the values times `scale`, which is set."""
    for turn in range(7):
        scale[0] = SCALES[turn]
        divisor: cython.longlong = 0
        for k in range(first, last):
            size = fabs(values[k]) * scale[0]
            if size > LARGEST_ENTRY or fabs(size - floor(size + 0.5)) > DECIMAL_SHARE * size:
                divisor = -1
                break
            rest: cython.longlong = cython.cast(cython.longlong, size + 0.5)
            while rest and divisor != 1:
                divisor, rest = rest, divisor % rest
        if divisor >= 0:
            return divisor
    return 0.0
