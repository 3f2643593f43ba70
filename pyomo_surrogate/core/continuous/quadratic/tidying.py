# cython: infer_types=True
"""Take out the rounding that undoing presolve leaves where an exact zero belongs."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.verify import Verifier

# A value that a row gave is known to this share of the row's terms.
UNDO_ROUNDING = cython.declare(cython.double, 1e-14)


def tidied(verifier: Verifier, point: Point, tolerance: float) -> Point:
    """Slack rows lose their duals, and columns that are all but on a bound go onto it."""
    lp, result = verifier.lp, Point(point.x.copy(), point.y.copy())
    x: Floats = result.x
    y: Floats = result.y
    lower: Floats = lp.bounds[0]
    upper: Floats = lp.bounds[1]
    absolute_scales: Floats = verifier.absolute_scales
    activity: Floats = lp.matrix @ point.x
    terms: Floats = lp.matrix.term_sizes(point.x)
    n = x.shape[0]
    for i in range(y.shape[0]):
        slack = activity[i] - lower[n + i] if y[i] > 0 else upper[n + i] - activity[i]
        if slack > tolerance * (absolute_scales[n + i] + terms[i]):
            y[i] = 0.0

    start: Ints = lp.matrix.T.start
    index: Ints = lp.matrix.T.index
    value: Floats = lp.matrix.T.value
    cost: Floats = lp.gradient(point.x)
    # No row gives the value of a quadratic column, though one may give it a bound.
    is_quadratic: cython.uchar[::1] = (
        lp.quadratic.is_quadratic if lp.quadratic else np.zeros(n, bool)
    ).view(np.uint8)
    for j in range(n):
        bound = lower[j] if x[j] - lower[j] <= upper[j] - x[j] else upper[j]
        if not 0 < (distance := fabs(x[j] - bound)) < 1:
            continue
        dual, near = cost[j], 0.0
        for k in range(start[j], start[j + 1]):
            dual -= value[k] * y[index[k]]
            near = max(near, UNDO_ROUNDING * terms[index[k]] / fabs(value[k]))
        has_dual: cython.bint = fabs(dual) > tolerance * (absolute_scales[j] + fabs(cost[j]))
        if (distance <= near and not is_quadratic[j]) or (has_dual and distance <= tolerance):
            x[j] = bound
    return result
