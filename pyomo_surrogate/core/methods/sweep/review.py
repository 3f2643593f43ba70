"""Kernels that look once at every variable when the anchor moves."""

import cython
from cython.cimports.libc.math import INFINITY, fabs, isfinite
from cython.cimports.pyomo_surrogate.core.native import Floats


def estimate_error(
    value: Floats, dual: Floats, lower: Floats, upper: Floats, cost: Floats
) -> float:
    """The worst of the primal, dual and gap errors. `cost` is for the columns alone."""
    k: cython.Py_ssize_t
    worst: cython.double = 0.0
    gap: cython.double = 0.0
    objective: cython.double = 0.0
    with cython.nogil:
        for k in range(value.shape[0]):
            own_cost: cython.double = cost[k] if k < cost.shape[0] else 0.0
            objective += own_cost * value[k]
            nearest: cython.double = min(max(value[k], lower[k]), upper[k])
            if nearest != value[k]:
                worst = max(worst, fabs(value[k] - nearest) / (1 + fabs(nearest)))
            bound: cython.double = lower[k] if dual[k] > 0 else upper[k]
            if not isfinite(bound):
                bound = 0.0
                worst = max(worst, fabs(dual[k]) / (1 + fabs(own_cost)))
            gap += fabs(dual[k] * (value[k] - bound))
    return max(worst, gap / (1 + fabs(objective))) if isfinite(gap) else INFINITY
