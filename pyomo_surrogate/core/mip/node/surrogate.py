# cython: infer_types=True
"""A weighted sum of the rows, which every point of the problem satisfies, at any node.

With the cost it reads objective ≥ constant + entry·x, and without it 0 ≥ constant + entry·x. Any
weights of the right signs will do, so the pivots' rounding and shifts cannot make it wrong.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.math import INFINITY, fabs, floor
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats
from cython.cimports.pyomo_surrogate.core.mip.node.domain import (
    UNEXPLAINED,
    Domain,
    side_of,
    width,
)

from pyomo_surrogate.core import tolerances

SURROGATE_SHARE = cython.declare(cython.double, tolerances.SURROGATE_SHARE)
NEAR = cython.declare(cython.double, tolerances.NEAR)

# A bound that is more steps away than these is of no use.
FAR_STEPS = cython.declare(cython.double, 1e9)


class SurrogateRow:
    def __init__(self, columns: int) -> None:
        self.entry, self.constant, self.has_cost = zero_floats(columns), -INFINITY, True

    def least(self, domain: Domain) -> float:
        """The right-hand side's least within the bounds."""
        total, terms = self.constant, fabs(self.constant)
        for j in range(domain.columns):
            if entry := self.entry[j]:
                term = fabs(entry) * domain.bound[side_of(j, entry)]
                total += term
                terms += fabs(term)
        domain.work += 2.0 * domain.columns
        return total - SURROGATE_SHARE * terms

    def tighten(self, domain: Domain, cutoff: float) -> int:
        """Reduced-cost fixing: take from each integer the values that would reach the cutoff."""
        room = max(cutoff - self.least(domain), 0.0) if cutoff < INFINITY else INFINITY
        for k in range(domain.integers.shape[0] if room < INFINITY else 0):
            j = domain.integers[k]
            weight, side = fabs(self.entry[j]), side_of(j, self.entry[j])
            if weight > 0 and weight * width(domain.bound, j) > room and room < FAR_STEPS * weight:
                most = domain.bound[side] + floor(room / weight + NEAR)
                domain.tighten(side ^ 1, -most, UNEXPLAINED)
        return 0

    def copy(self, other: SurrogateRow) -> None:
        for j in range(self.entry.shape[0]):
            self.entry[j] = other.entry[j]
        self.constant, self.has_cost = other.constant, other.has_cost
