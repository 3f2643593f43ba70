"""Go over the numbers that were read. On small models NumPy's calls would outweigh the reading."""

import cython
from cython.cimports.libc.math import INFINITY, fabs, isfinite, isinf, isnan
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core.proof.noise import MARGIN
from pyomo_surrogate.core.proof.verify import EPSILON

# Bounds from here on mean "none", as they do to other solvers.
NO_BOUND = 1e20
# A limit of more than this many times every entry of its row is no multiple of a big M.
MOST_MULTIPLE = cython.declare(cython.double, 1e10)


def first_bad_entry(index: Ints, value: Floats) -> int | None:
    for k in range(index.shape[0]):
        if index[k] < 0 or not isfinite(value[k]):
            return k
    return None


def open_bounds(lower: Floats, upper: Floats) -> tuple | None:
    """Make huge bounds infinite, in place. Return the side and place of an unusable one, if any."""
    huge: cython.double = NO_BOUND
    for k in range(lower.shape[0]):
        if not (lower[k] < huge and upper[k] > -huge):
            return int(lower[k] < huge), k
        if lower[k] <= -huge:
            lower[k] = -INFINITY
        if upper[k] >= huge:
            upper[k] = INFINITY
    return None


def open_limits(lower: Floats, upper: Floats, start: Ints, value: Floats) -> tuple | None:
    """As `open_bounds`, for rows. A huge limit stays beside a big M that can cancel it."""
    huge: cython.double = NO_BOUND
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    for i in range(lower.shape[0]):
        far: cython.double = huge
        if huge <= fabs(lower[i]) < INFINITY or huge <= fabs(upper[i]) < INFINITY:
            for k in range(start[i], start[i + 1]):
                far = max(far, MOST_MULTIPLE * fabs(value[k]))
        if not (lower[i] < far and upper[i] > -far):
            return int(lower[i] < far), i
        if lower[i] <= -far:
            lower[i] = -INFINITY
        if upper[i] >= far:
            upper[i] = INFINITY
    return None


def shift(bounds: Floats, constants: Floats, start: Ints) -> None:
    """bounds −= constants, without the rounding that would make 0.1 + 0.2 = 0.3 a conflict."""
    margin: cython.double = MARGIN
    rounding: cython.double = 2 * EPSILON
    i: cython.Py_ssize_t
    for i in range(bounds.shape[0]):
        if isnan(constants[i]) or not isinf(bounds[i]):
            bounds[i] -= constants[i]
        # A row without variables decides nothing but feasibility, so it gets the verifier's
        # margin. In the others a difference of 1 or more is between whole numbers, and is meant.
        size = fabs(constants[i])
        if fabs(bounds[i]) < (
            min(rounding * size, 1.0) if start[i] < start[i + 1] else margin * size
        ):
            bounds[i] = 0.0
