# cython: infer_types=True
"""A sum of rows as a mixed knapsack, which is what can be rounded (Marchand and Wolsey 2001).

Each variable is measured from its nearest bound. That gives Σ weight × z − flow ≤ capacity, with
whole z from 0 to `span`, now at `level`. Continuous terms that only fill the knapsack are left
out, and the others make up the flow.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint
from cython.cimports.pyomo_surrogate.core.mip.cuts.pool import Pool
from cython.cimports.pyomo_surrogate.core.mip.node.domain import sign_of, width

from pyomo_surrogate.core import tolerances

ROUNDING = cython.declare(cython.double, tolerances.ROUNDING)
TINY = cython.declare(cython.double, tolerances.TINY)
ROW_SHARE = cython.declare(cython.double, tolerances.ROW_SHARE)
NEAR = cython.declare(cython.double, tolerances.NEAR)


class Knapsack:
    """A rounding writes `proposed` and calls `propose`, which keeps the deepest as `cut`."""

    def __init__(self, point: CutPoint) -> None:
        size = point.columns + point.rows + 2
        self.point, self.whole = point, SparseVector(size)
        self.side, self.order = zero_ints(size), zero_ints(size)
        self.weight, self.level, self.span = zero_floats(size), zero_floats(size), zero_floats(size)
        self.key, self.sums = zero_floats(size), zero_floats(size)
        self.cut, self.proposed = zero_floats(size), zero_floats(size)
        self.flow_side, self.flow_uses_variable_bound = zero_ints(size), zero_ints(size)
        self.flow_weight = zero_floats(size)

    def load(self, row: SparseVector, sign: float, noise: float) -> bool:
        """Take sign × row ≤ noise. Return whether a rounding of it could cut off the vertex.

        The capacity is loosened by all the rounding so far, which every weight may have too.
        """
        self.whole.clear()
        self.capacity = self.flow = self.flow_norm = self.efficacy = 0.0
        self.noise = noise
        self.count = self.flows = 0
        self.point.work += 20.0 * row.count
        for e in range(row.count):
            j = row.index[e]
            entry = sign * row.value[j]
            if fabs(entry) < TINY:
                continue
            self.noise += ROW_SHARE * fabs(entry) * (1 + fabs(self.point.value[j]))
            if width(self.point.bound, j) == 0:
                self.capacity -= entry * self.point.bound[2 * j]
            elif self.point.is_integer[j]:
                self.whole.add(j, entry)
            elif not self.load_flow(j, entry):
                return False
        is_fractional: cython.bint = False
        for e in range(self.whole.count):
            j = self.whole.index[e]
            entry, below, above = (
                self.whole.value[j],
                self.point.slack(2 * j),
                self.point.slack(2 * j + 1),
            )
            if fabs(entry) < TINY:
                continue
            if min(below, above) == INFINITY:
                return False
            side: cython.int = 2 * j + (
                above < below - NEAR or (above < below + NEAR and entry < 0)
            )
            k, self.count = self.count, self.count + 1
            self.side[k], self.weight[k] = side, sign_of(side) * entry
            self.level[k], self.span[k] = (
                max(self.point.slack(side), 0.0),
                width(self.point.bound, j),
            )
            self.capacity -= self.weight[k] * self.point.bound[side]
            is_fractional |= self.level[k] > NEAR
        self.capacity += self.noise
        return is_fractional

    def load_flow(self, variable: cython.int, entry: float) -> bool:
        low = 2 * variable
        below, above = self.point.slack(low), self.point.slack(low + 1)
        to_variable_lower = to_variable_upper = INFINITY
        if variable < self.point.columns:
            to_variable_lower = self.point.value[variable] - self.point.variable_bound[low]
            to_variable_upper = -self.point.value[variable] - self.point.variable_bound[low + 1]
        nearest_below, nearest_above = min(below, to_variable_lower), min(above, to_variable_upper)
        if min(nearest_below, nearest_above) == INFINITY:
            return False
        is_tie: cython.bint = fabs(nearest_below - nearest_above) <= NEAR
        # In a tie, the bound that lets the term be left out makes far the better cuts.
        is_high: cython.bint = entry < 0 if is_tie else nearest_above < nearest_below
        side, weight = low + is_high, -entry if is_high else entry
        plain, to_variable_bound = (
            (above, to_variable_upper) if is_high else (below, to_variable_lower)
        )
        uses_variable_bound: cython.bint = to_variable_bound < plain - NEAR or (
            to_variable_bound <= plain + NEAR and (is_tie or weight > 0)
        )
        if uses_variable_bound:
            self.capacity -= weight * self.point.variable_bound_base[side]
            self.whole.add(
                self.point.bounding_column[side], weight * self.point.variable_bound_slope[side]
            )
            self.noise += ROW_SHARE * fabs(weight * self.point.variable_bound_slope[side])
        else:
            self.capacity -= weight * self.point.bound[side]
        if weight < 0:
            k, self.flows = self.flows, self.flows + 1
            self.flow_side[k], self.flow_uses_variable_bound[k], self.flow_weight[k] = (
                side,
                uses_variable_bound,
                weight,
            )
            self.flow -= weight * max(to_variable_bound if uses_variable_bound else plain, 0.0)
            self.flow_norm += weight * weight
        return True

    def complement(self, item: cython.int) -> None:
        """Measure it from its other bound. The cut so far follows."""
        whole_term = self.weight[item] * self.span[item]
        self.capacity += ROUNDING * fabs(whole_term) - whole_term
        self.limit -= self.cut[item] * self.span[item]
        self.weight[item], self.cut[item] = -self.weight[item], -self.cut[item]
        self.level[item], self.side[item] = self.span[item] - self.level[item], self.side[item] ^ 1

    def propose(self, limit: float, flow_factor: float) -> None:
        violation = -limit - flow_factor * self.flow
        norm = flow_factor * flow_factor * self.flow_norm
        for k in range(self.count):
            violation += self.proposed[k] * self.level[k]
            norm += self.proposed[k] * self.proposed[k]
        self.point.work += 5.0 * self.count
        if violation > max(1.001 * self.efficacy * sqrt(norm), NEAR):
            self.efficacy = violation / sqrt(norm + NEAR * NEAR)
            self.limit, self.flow_factor = limit, flow_factor
            for k in range(self.count):
                self.cut[k] = self.proposed[k]

    def submit(self, pool: Pool) -> int:
        """Hand the pool the best rounding, in the columns' own terms. Was it kept?"""
        if self.efficacy == 0:
            return False
        limit = self.limit
        for k in range(self.count):
            if self.cut[k] != 0:
                self.unload(pool, self.side[k], self.cut[k])
                term = self.cut[k] * self.point.bound[self.side[k]]
                limit += term + 2 * ROUNDING * fabs(term)
        for k in range(self.flows):
            side, weight = self.flow_side[k], self.flow_factor * self.flow_weight[k]
            self.unload(pool, side, weight)
            if self.flow_uses_variable_bound[k]:
                pool.draft.add(
                    self.point.bounding_column[side],
                    -weight * self.point.variable_bound_slope[side],
                )
                term = weight * self.point.variable_bound_base[side]
            else:
                term = weight * self.point.bound[side]
            limit += term + 2 * ROUNDING * fabs(term)
        self.point.work += 20.0 * pool.draft.count
        return pool.add_draft(limit, self.point.value)

    def unload(self, pool: Pool, side: cython.int, weight: float) -> None:
        entry, i = weight * sign_of(side), (side >> 1) - self.point.columns
        if i < 0:
            pool.draft.add(side >> 1, entry)
            return
        for k in range(self.point.row_start[i], self.point.row_start[i + 1]):
            pool.draft.add(self.point.row_index[k], entry * self.point.row_value[k])
        self.point.work += 4.0 * (self.point.row_start[i + 1] - self.point.row_start[i])
