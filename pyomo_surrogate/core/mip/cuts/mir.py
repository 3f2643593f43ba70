# cython: infer_types=True
"""Complemented mixed-integer rounding of a knapsack (Marchand and Wolsey 2001)."""

import cython
from cython.cimports.libc.math import INFINITY, fabs, floor, sqrt
from cython.cimports.pyomo_surrogate.core.mip.cuts.knapsack import Knapsack

from pyomo_surrogate.core import tolerances

NEAR = cython.declare(cython.double, tolerances.NEAR)
TIE = cython.declare(cython.double, tolerances.TIE)
ABOVE_NOISE = cython.declare(cython.double, tolerances.ABOVE_NOISE)

MOST_DIVISORS = cython.declare(cython.int, 8)
MOST_COMPLEMENTS = cython.declare(cython.int, 20)
# Nearer to a whole number, the rounding of the capacity is too weak or too sensitive.
LEAST_PART = cython.declare(cython.double, 0.005)
LARGEST_QUOTIENT = cython.declare(cython.double, 1e7)


def propose_mir(knapsack: Knapsack) -> cython.void:
    """Try the weights of the items that are off their bounds as divisors, and improve the best."""
    tried = cython.declare(cython.double[8])
    active: cython.int = 0
    count: cython.int = 0
    largest = 0.0
    for k in range(knapsack.count):
        largest = max(largest, fabs(knapsack.weight[k]))
        if knapsack.level[k] > NEAR:
            knapsack.order[active] = k
            active += 1
    best, divisor = 0.0, 0.0
    for e in range(-2, active):
        size = (
            largest + 1 if e == -2 else 1.0 if e == -1 else fabs(knapsack.weight[knapsack.order[e]])
        )
        is_new: cython.bint = count < MOST_DIVISORS and size > max(
            NEAR * largest, ABOVE_NOISE * knapsack.noise
        )
        for k in range(count):
            is_new &= fabs(tried[k] - size) > TIE * size
        if is_new:
            tried[count], count = size, count + 1
            if (depth := _depth(knapsack, size, active)) > best:
                best, divisor = depth, size
    if best == 0:
        return
    size = divisor
    for _ in range(3):
        size /= 2
        if (depth := _depth(knapsack, size, active)) > 1.001 * best:
            best, divisor = depth, size
    for e in range(min(active, MOST_COMPLEMENTS)):
        k = knapsack.order[e]
        if knapsack.span[k] < INFINITY:
            knapsack.complement(k)
            if (depth := _depth(knapsack, divisor, active)) > 1.001 * best:
                best = depth
            else:
                knapsack.complement(k)
    propose_divided(knapsack, divisor)


def propose_divided(knapsack: Knapsack, divisor: float) -> cython.void:
    quotient = knapsack.capacity / divisor
    part = quotient - floor(quotient)
    if LEAST_PART < part < 1 - LEAST_PART and fabs(quotient) < LARGEST_QUOTIENT:
        for k in range(knapsack.count):
            knapsack.proposed[k] = _rounded(knapsack.weight[k] / divisor, part)
        knapsack.propose(floor(quotient), 1 / (divisor * (1 - part)))


@cython.cfunc
@cython.exceptval(check=False)
def _depth(knapsack: Knapsack, divisor: float, active: cython.int) -> float:
    """The efficacy of a rounding among the items in order[:active], or 0."""
    quotient = knapsack.capacity / divisor
    part = quotient - floor(quotient)
    if not (LEAST_PART < part < 1 - LEAST_PART and fabs(quotient) < LARGEST_QUOTIENT):
        return 0.0
    factor = 1 / (divisor * (1 - part))
    violation, norm = (
        -floor(quotient) - factor * knapsack.flow,
        factor * factor * knapsack.flow_norm,
    )
    for e in range(active):
        k = knapsack.order[e]
        entry = _rounded(knapsack.weight[k] / divisor, part)
        violation += entry * knapsack.level[k]
        norm += entry * entry
    knapsack.point.work += 10.0 * active + 20
    return violation / sqrt(norm + NEAR * NEAR) if violation > NEAR else 0.0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _rounded(quotient: float, part: float) -> float:
    """Measured from above, so that a slight negative quotient keeps its digits for a huge level."""
    above = floor(quotient) + 1
    return max(above - 1, above + (quotient - above) / (1 - part))
