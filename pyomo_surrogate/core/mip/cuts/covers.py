# cython: infer_types=True
"""Lifted covers of a knapsack of binaries. With a flow, they include the flow covers.

The lifting is that of Letchford and Souli (2019) without a flow, and of Marchand and Wolsey (1999)
with one. Both are superadditive, so the order of the items does not matter.
"""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.sorting import sort_by
from cython.cimports.pyomo_surrogate.core.mip.cuts.knapsack import Knapsack

from pyomo_surrogate.core import tolerances

NEAR = cython.declare(cython.double, tolerances.NEAR)
LEAST_EFFICACY = cython.declare(cython.double, tolerances.LEAST_EFFICACY)
TIE = cython.declare(cython.double, tolerances.TIE)
ABOVE_NOISE = cython.declare(cython.double, tolerances.ABOVE_NOISE)


def propose_cover(knapsack: Knapsack) -> cython.void:
    for k in range(knapsack.count):
        if knapsack.span[k] != 1:
            return
    count: cython.int = 0
    for k in range(knapsack.count):
        if knapsack.weight[k] < 0:
            knapsack.complement(k)
        if knapsack.level[k] > NEAR:
            is_full: cython.bint = knapsack.level[k] > 1 - NEAR
            knapsack.key[k] = -1e30 if is_full else -knapsack.level[k] * knapsack.weight[k]
            knapsack.order[count] = k
            count += 1
    sort_by(knapsack.key, knapsack.order, count)
    knapsack.point.work += 10.0 * knapsack.count + 30.0 * count
    excess, margin = (
        -knapsack.capacity,
        LEAST_EFFICACY * fabs(knapsack.capacity) + ABOVE_NOISE * knapsack.noise,
    )
    size: cython.int = 0
    while size < count and excess <= margin:
        excess += knapsack.weight[knapsack.order[size]]
        size += 1
    if excess <= margin or size == 0:
        return
    for e in range(size):
        knapsack.key[knapsack.order[e]] = -knapsack.weight[knapsack.order[e]]
    sort_by(knapsack.key, knapsack.order, size)
    if knapsack.flows:
        _lift_with_flow(knapsack, size, excess)
    elif knapsack.capacity > margin:
        _lift(knapsack, size, excess)


@cython.cfunc
@cython.exceptval(check=False)
def _lift(knapsack: Knapsack, size: cython.int, excess: float) -> cython.void:
    """The cover is order[:size], heaviest first. Its weights are capped to fill the capacity."""
    cap, heavy = knapsack.weight[knapsack.order[0]], 1
    while heavy < size and excess > heavy * (cap - knapsack.weight[knapsack.order[heavy]]):
        excess -= heavy * (cap - knapsack.weight[knapsack.order[heavy]])
        cap, heavy = knapsack.weight[knapsack.order[heavy]], heavy + 1
    cap -= excess / heavy
    total, margin = 0.0, TIE * knapsack.capacity + 100 * knapsack.noise
    for e in range(size):
        total += min(cap, knapsack.weight[knapsack.order[e]])
        knapsack.sums[e] = total
    for k in range(knapsack.count):
        knapsack.proposed[k] = _count_below(knapsack, size, knapsack.weight[k] - margin)
    for e in range(size):
        knapsack.proposed[knapsack.order[e]] = max(knapsack.proposed[knapsack.order[e]], 1.0)
    knapsack.propose(size - 1, 0.0)


@cython.cfunc
@cython.exceptval(check=False)
def _lift_with_flow(knapsack: Knapsack, size: cython.int, excess: float) -> cython.void:
    heavy: cython.int = 0
    total = 0.0
    while heavy < size and knapsack.weight[knapsack.order[heavy]] > excess:
        total += knapsack.weight[knapsack.order[heavy]]
        knapsack.sums[heavy], heavy = total, heavy + 1
    if heavy == 0:
        return
    for k in range(knapsack.count):
        weight = knapsack.weight[k]
        steps = min(_count_below(knapsack, heavy, weight), heavy - 1)
        knapsack.proposed[k] = steps + max(weight - knapsack.sums[steps] + excess, 0.0) / excess
    limit = -1.0
    for e in range(size):
        k = knapsack.order[e]
        knapsack.proposed[k] = min(knapsack.weight[k] / excess, 1.0)
        limit += knapsack.proposed[k]
    knapsack.propose(limit, 1 / excess)


@cython.cfunc
@cython.exceptval(check=False)
def _count_below(knapsack: Knapsack, size: cython.int, weight: float) -> cython.int:
    """How many of sums[:size] are below this weight."""
    low: cython.int = 0
    while low < size:
        middle = (low + size) // 2
        if knapsack.sums[middle] < weight:
            low = middle + 1
        else:
            size = middle
    return low
