# cython: infer_types=True
"""Shrink an integer's entry where its row is idle unless that integer is at its end.

This is what cuts a big M down. The new row implies the old, so any bounds that hold may be used.
The new entry comes from sums in twice the working precision, so no M leaves its rounding in it.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs, floor, nextafter
from cython.cimports.pyomo_surrogate.core.linalg.sparse.precise import Wide, less_product, wide_sum
from cython.cimports.pyomo_surrogate.core.mip.node.domain import Domain, side_of
from cython.cimports.pyomo_surrogate.core.native import Floats

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.problem import Problem

SMALL_ENTRY = cython.declare(cython.double, tolerances.SMALL_ENTRY)
DATA_ROUNDINGS = cython.declare(cython.double, tolerances.DATA_ROUNDINGS)
ROUNDING = cython.declare(cython.double, tolerances.ROUNDING)
CARRIED_AMOUNT = cython.declare(cython.double, tolerances.CARRIED_AMOUNT)

# A change below this share of the entry is not worth the digits that it costs.
LEAST_SHARE = cython.declare(cython.double, 1e-3)
# An entry above this is worth removing even from a row that deduced bounds leave idle.
IDLE_ENTRY = cython.declare(cython.double, 1e5)
# An integer whose end is further from zero would leave the new limit few digits.
FARTHEST_END = cython.declare(cython.double, 1e6)
# A longer row is not measured again for each binary that is probed.
LONGEST_PROBED = cython.declare(cython.int, 100)


class Coefficients:
    """Works on its own copy of the rows, and only on those with one limit."""

    def __init__(self, lp: Problem, domain: Domain) -> None:
        self.domain, self.start, self.index = domain, lp.matrix.start, lp.matrix.index
        self.column_start, self.column_index = lp.matrix.T.start, lp.matrix.T.index
        self.value, self.lower, self.upper = (
            lp.matrix.value.copy(),
            lp.row_lower.copy(),
            lp.row_upper.copy(),
        )
        self.changes = 0

    def tighten_all(self) -> None:
        for i in range(self.lower.shape[0]):
            sign = 1.0 if self.lower[i] == -INFINITY else -1.0
            excess = _rounded_up(self.excess(i, sign, self.domain.root_bound))
            for k in range(self.start[i], self.start[i + 1] if excess < INFINITY else 0):
                # A row that is idle loses its big M, and no other entry.
                is_wanted: cython.bint = excess > 0 or fabs(self.value[k]) > IDLE_ENTRY
                if self.domain.is_integer[self.index[k]] and is_wanted:
                    self.lower_entry(i, k, sign, excess)

    def tighten_around(self, side: cython.int) -> None:
        """With the bounds that follow from raising this side of a binary."""
        j = side >> 1
        for e in range(self.column_start[j], self.column_start[j + 1]):
            i = self.column_index[e]
            if self.start[i + 1] - self.start[i] > LONGEST_PROBED:
                continue
            sign, k = 1.0 if self.lower[i] == -INFINITY else -1.0, self.start[i]
            while self.index[k] != j:
                k += 1
            if side_of(j, -sign * self.value[k]) == side:
                excess = less_product(
                    self.excess(i, sign, self.domain.bound), -1.0, fabs(self.value[k])
                )
                self.lower_entry(i, k, sign, _rounded_up(excess))
            self.domain.work += 6.0 * (self.start[i + 1] - self.start[i])

    def excess(self, row: cython.int, sign: float, bounds: Floats) -> Wide:
        """The most by which sign × row can pass its limit. Infinite for a range."""
        if self.lower[row] > -INFINITY and self.upper[row] < INFINITY:
            return Wide(INFINITY, 0.0)
        excess = Wide(-self.upper[row] if sign > 0 else self.lower[row], 0.0)
        for k in range(self.start[row], self.start[row + 1]):
            if entry := self.value[k]:
                bound = bounds[side_of(self.index[k], -sign * entry)]
                if bound == -INFINITY:
                    return Wide(INFINITY, 0.0)
                excess = less_product(excess, fabs(entry), bound)
        return excess

    def lower_entry(self, row: cython.int, k: cython.int, sign: float, needed: float) -> None:
        """To a size of `needed`. The row stays as it is where the integer violations it most."""
        size = fabs(self.value[k])
        new = max(needed, SMALL_ENTRY) if needed > 0 else 0.0
        end = -self.domain.root_bound[side_of(self.index[k], -sign * self.value[k])]
        if not needed < INFINITY or new >= (1 - LEAST_SHARE) * size or fabs(end) > FARTHEST_END:
            return
        limit = Wide(self.upper[row] if sign > 0 else -self.lower[row], 0.0)
        # The new limit may be too small to answer for the rounding in the old one.
        doubt = DATA_ROUNDINGS * ROUNDING * fabs(limit.high)
        if doubt > CARRIED_AMOUNT and (size != floor(size) or limit.high != floor(limit.high)):
            limit.low = doubt
        loosest = _rounded_up(less_product(less_product(limit, size, end), -new, end))
        self.value[k] = new if self.value[k] > 0 else -new
        if sign > 0:
            self.upper[row] = loosest
        else:
            self.lower[row] = -loosest
        self.changes += 1


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _rounded_up(number: Wide) -> float:
    """Infinite unless the number is finite."""
    total = wide_sum(number.high, number.low)
    if not fabs(total.high) < INFINITY:
        return INFINITY
    return nextafter(total.high, INFINITY) if total.low > 0 else total.high
