# cython: infer_types=True
"""A row of integers moves in steps of its entries' common divisor, and so can its limits."""

import cython
from cython.cimports.libc.math import INFINITY, ceil, fabs, floor
from cython.cimports.pyomo_surrogate.core.native import Flags, Floats, Ints

from pyomo_surrogate.core.linalg.sparse import SparseMatrix

# Entries with up to six decimals are found whole, and so are thirds and sixtieths of those.
SCALES = cython.declare(cython.double[7], [1, 10, 60, 100, 1e3, 1e4, 1e6])
# An entry counts as whole within this share of itself, and a limit within this many steps.
WHOLE_SHARE = cython.declare(cython.double, 1e-15)
WHOLE_LIMIT = cython.declare(cython.double, 1e-6)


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
        low, high = lower[i] * scale / divisor, upper[i] * scale / divisor
        lower[i] = ceil(low - WHOLE_LIMIT - 1e-14 * fabs(low)) if low > -INFINITY else low
        upper[i] = floor(high + WHOLE_LIMIT + 1e-14 * fabs(high)) if high < INFINITY else high
        if lower[i] > upper[i]:
            return False
    return True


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
            if size > 1e12 or fabs(size - floor(size + 0.5)) > WHOLE_SHARE * size:
                divisor = -1
                break
            rest: cython.longlong = cython.cast(cython.longlong, size + 0.5)
            while rest and divisor != 1:
                divisor, rest = rest, divisor % rest
        if divisor >= 0:
            return divisor
    return 0.0
