# cython: infer_types=True
"""Shrink an integer's entry where its row is idle unless that integer is at its end.

This is what cuts a big M down. The new row implies the old, so any bounds that hold may be used.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs, floor
from cython.cimports.pyomo_surrogate.core.integer.node.domain import Domain, side_of

from pyomo_surrogate.core.problem import LinearProgram

# A change below this share of the entry is not worth the digits that it costs.
LEAST_SHARE = cython.declare(cython.double, 1e-3)
# A longer row is not measured again for each binary that is probed.
LONGEST_PROBED = cython.declare(cython.int, 100)


class Coefficients:
    """Works on its own copy of the rows, and only on those with one limit."""

    def __init__(self, lp: LinearProgram, domain: Domain) -> None:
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
            excess = self.excess(i, sign)
            for k in range(self.start[i], self.start[i + 1] if 0 < excess < INFINITY else 0):
                if self.domain.is_integer[self.index[k]]:
                    self.lower_entry(i, k, sign, fabs(self.value[k]) - excess)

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
                self.lower_entry(i, k, sign, min(-self.excess(i, sign), fabs(self.value[k])))
            self.domain.work += 6.0 * (self.start[i + 1] - self.start[i])

    def excess(self, row: cython.int, sign: float) -> float:
        """The most by which sign × row can pass its limit, rounded up. Infinite for a range."""
        if self.lower[row] > -INFINITY and self.upper[row] < INFINITY:
            return INFINITY
        limit = self.upper[row] if sign > 0 else -self.lower[row]
        excess, terms = -limit, fabs(limit)
        is_exact: cython.bint = limit == floor(limit)
        for k in range(self.start[row], self.start[row + 1]):
            if self.value[k] != 0:
                term = (
                    -fabs(self.value[k])
                    * self.domain.bound[side_of(self.index[k], -sign * self.value[k])]
                )
                excess += term
                terms += fabs(term)
                is_exact &= term == floor(term)
        return excess if is_exact and terms < 1e15 else excess + 4e-16 * terms

    def lower_entry(self, row: cython.int, k: cython.int, sign: float, change: float) -> None:
        """The row stays as it is where the integer is at the end that strains it."""
        size, entry = fabs(self.value[k]), sign * self.value[k]
        end = -self.domain.root_bound[side_of(self.index[k], -entry)]
        if (
            change <= LEAST_SHARE * size
            or 0 < size - change < 1e-6 * min(size, 1.0)
            or fabs(end) > 1e6
        ):
            return
        self.value[k] = size - change if self.value[k] > 0 else change - size
        if sign > 0:
            self.upper[row] -= change * end
        else:
            self.lower[row] += change * end
        self.changes += 1
