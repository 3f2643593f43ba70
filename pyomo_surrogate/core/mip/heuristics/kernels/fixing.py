# cython: infer_types=True
"""Fix the integers one by one near a point, propagating each, and solve for the rest."""

import cython
from cython.cimports.libc.math import INFINITY, floor
from cython.cimports.pyomo_surrogate.core.mip.heuristics.kernels.diving import Diving
from cython.cimports.pyomo_surrogate.core.mip.node.domain import DECIDED, Domain, width
from cython.cimports.pyomo_surrogate.core.mip.node.relaxation import SOLVED, UNFINISHED
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints


def fix_near(diving: Diving, point: Floats, order: Ints, most_work: float) -> None:
    """At a solved node, which is left to be solved again."""
    domain: Domain = diving.domain
    diving.checkpoint.save()
    if fix_some(diving, point, order, order.shape[0], 0) == order.shape[0]:
        for j in range(domain.columns):
            diving.candidates.candidate[j] = domain.bound[2 * j] if domain.is_integer[j] else 0.0
        if domain.integers.shape[0] == domain.columns:
            diving.candidates.offer(diving.candidates.candidate)
        elif (result := diving.relaxation.solve(diving.candidates.cutoff, most_work)) == SOLVED:
            diving.candidates.offer(diving.relaxation.x)
        elif result == UNFINISHED:
            # So far from the last basis, projections are the faster way.
            diving.candidates.offer_integers(diving.candidates.candidate)
    diving.checkpoint.restore()


@cython.ccall
def fix_some(
    diving: Diving, point: Floats, order: Ints, wanted: cython.int, failures: cython.int
) -> cython.int:
    """Fix columns in this order until `wanted` of them are, or too many can go neither way.

    Return how far it came. The caller backtracks.
    """
    domain: Domain = diving.domain
    for rank in range(min(wanted, order.shape[0])):
        j = order[rank]
        if width(domain.bound, j) == 0:
            continue
        value = min(max(floor(point[j] + 0.5), domain.bound[2 * j]), -domain.bound[2 * j + 1])
        step = (
            1.0
            if value == domain.bound[2 * j]
            or (point[j] > value and value < -domain.bound[2 * j + 1])
            else -1.0
        )
        if not (_try_value(diving, j, value) or _try_value(diving, j, value + step)):
            if failures == 0:
                return rank
            failures -= 1
    return min(wanted, order.shape[0])


def round_in_order(domain: Domain, point: Floats, order: Ints) -> None:
    """Move each whole value into what propagation of the earlier ones has left of its range."""
    for rank in range(order.shape[0]):
        j, size = order[rank], domain.size
        point[j] = value = min(max(point[j], domain.bound[2 * j]), -domain.bound[2 * j + 1])
        if width(domain.bound, j) == 0 or _holds_at(domain, j, value):
            continue
        domain.backtrack(size)
        value += 1 if value == domain.bound[2 * j] else -1
        if _holds_at(domain, j, value):
            point[j] = value
        else:
            domain.backtrack(size)
    domain.backtrack(0)


@cython.cfunc
def _holds_at(domain: Domain, j: cython.int, value: float) -> cython.bint:
    return (
        domain.tighten(2 * j, value, DECIDED)
        and domain.tighten(2 * j + 1, -value, DECIDED)
        and domain.propagate()
    )


@cython.cfunc
def _try_value(diving: Diving, j: cython.int, value: float) -> cython.bint:
    size = diving.domain.size
    if (
        value < INFINITY
        and diving.try_rounding(2 * j, value)
        and diving.try_rounding(2 * j + 1, -value)
    ):
        return True
    diving.domain.backtrack(size)
    return False
