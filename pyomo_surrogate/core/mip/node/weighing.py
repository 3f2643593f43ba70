# cython: infer_types=True
"""From weights on the rows of a node's scaled LP to a surrogate that no rounding can make wrong."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats
from cython.cimports.pyomo_surrogate.core.linalg.containers.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.mip.node.big_m_rows import BigMRows
from cython.cimports.pyomo_surrogate.core.mip.node.domain import Domain, side_of
from cython.cimports.pyomo_surrogate.core.mip.node.surrogate import SurrogateRow
from cython.cimports.pyomo_surrogate.core.native import Floats
from cython.cimports.pyomo_surrogate.core.simplex.basis import BASIC
from cython.cimports.pyomo_surrogate.core.simplex.tableau import Tableau

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.linalg.sparse.products import smallest_nonzero
from pyomo_surrogate.core.transforms.scaling import ScaledProblem

ROUNDING = cython.declare(cython.double, tolerances.ROUNDING)
SURROGATE_SHARE = cython.declare(cython.double, tolerances.SURROGATE_SHARE)
REDUCED_COST_DUST = cython.declare(cython.double, tolerances.REDUCED_COST_DUST)
REDUCED_COST_SHARE = cython.declare(cython.double, tolerances.REDUCED_COST_SHARE)
DUAL_SHARE = cython.declare(cython.double, tolerances.DUAL_SHARE)
REACH = cython.declare(cython.double, tolerances.REACH)
SLIGHT_DUAL = cython.declare(cython.double, tolerances.SLIGHT_DUAL)
SLIGHT_WEIGHT = cython.declare(cython.double, tolerances.SLIGHT_WEIGHT)

# A bound that is further away, in scaled units, stands for none.
FAR_BOUND = cython.declare(cython.double, 1e6)
# A weight is no noise from this share of the largest, nor a sum from the next of its own terms.
SURE_WEIGHT, OWN_SHARE = cython.declare(cython.double, 1e-6), cython.declare(cython.double, 1e-3)


class Weighing:
    """`product` keeps the last reduced costs, scaled.

    `is_boxed_in` tells whether the last weights took the box of a big-M row. `least_slope` is the
    least of their duals that the pivots had let pass, and that has spoilt the surrogate.
    """

    def __init__(
        self, domain: Domain, big_m_rows: BigMRows, model_rows: int, is_restated: bool
    ) -> None:
        self.domain, self.big_m_rows, self.model_rows = domain, big_m_rows, model_rows
        self.surrogate, self.product = SurrogateRow(domain.columns), zero_floats(domain.columns)
        self.is_boxed_in, self.is_restated = False, is_restated

    def load_problem(self, scaled: ScaledProblem, tableau: Tableau, inverse_unit: Floats) -> None:
        self.tableau, self.basis, self.solution = tableau, tableau.basis, tableau.solution
        self.inverse_unit, self.objective_unit = inverse_unit, scaled.objective_unit
        ends = np.abs(np.stack((scaled.lp.lower, scaled.lp.upper)))
        # The rounding in a reduced cost counts as often as its column's bound is large.
        reach = np.where(ends < FAR_BOUND, ends, 1.0).max(axis=0)
        self.row_terms = scaled.lp.matrix.term_sizes(reach)
        least = min(scaled.lp.matrix.smallest_entry, smallest_nonzero(scaled.lp.cost))
        self.has_slight_data = least < SURE_WEIGHT

    def weigh_rows(self, weights: SparseVector, factor: float, has_cost: bool) -> float:
        """Make `surrogate` of factor × weights, and return its least.

        A dual within the pivots' tolerance would make that −∞ where its bound is missing. It is
        left out, and charged as if the bound were `REACH` away, unless it is surely no noise.
        """
        n, product = self.basis.columns, cython.address(self.product[0])
        for j in range(n):
            product[j] = self.solution.cost[j] if has_cost else 0.0
        largest = fabs(factor) * weights.largest()
        negligible = (SLIGHT_DUAL if has_cost else SLIGHT_WEIGHT) + DUAL_SHARE * largest
        constant = loss = entries = 0.0
        self.is_boxed_in, self.least_slope = False, INFINITY
        for e in range(weights.count):
            i = weights.index[e]
            weight = factor * weights.value[i]
            limit = self.limit_for(i, weight, negligible)
            if fabs(limit) < INFINITY:
                constant += weight * limit
                loss += fabs(weight) * (
                    SURROGATE_SHARE * fabs(limit) + ROUNDING * self.row_terms[i]
                )
            elif fabs(weight) > negligible:
                loss = INFINITY
            elif self.is_beyond_noise(n + i, weight, largest):
                loss, self.least_slope = INFINITY, min(self.least_slope, fabs(weight))
            else:
                loss += self.leave_out(i, weight)
                continue
            for k in range(self.basis.row_start[i], self.basis.row_start[i + 1]):
                product[self.basis.row_index[k]] -= weight * self.basis.row_value[k]
            entries += self.basis.row_start[i + 1] - self.basis.row_start[i] + 4
        unit = self.objective_unit if has_cost else 1.0
        for j in range(n):
            entry = product[j]
            if entry and fabs(entry) <= negligible and self.is_far(side_of(j, entry)):
                cost = self.solution.cost[j] if has_cost else 0.0
                charge = self.charge_for_dropping(j, cost, weights, factor, largest)
                if charge < INFINITY:
                    loss, entry = loss + charge, 0.0
                else:
                    self.least_slope = min(self.least_slope, fabs(entry))
            self.surrogate.entry[j] = entry * unit * self.inverse_unit[j]
        self.weigh_huge_entries(weights, factor, negligible, unit)
        self.surrogate.constant = (constant - loss) * unit + (
            self.domain.offset if has_cost else 0.0
        )
        self.surrogate.has_cost = has_cost
        self.basis.own_work += 2.0 * entries + 6.0 * self.basis.variables
        return self.surrogate.least(self.domain)

    def leave_out(self, row: cython.int, weight: float) -> float:
        """For a slight weight whose limit is missing. Return the charge for it.

        Only columns that may go far keep it, so that their reduced costs still cancel. The others
        need no guess, and with a big M theirs would be a wrong one.
        """
        reach = 0.0
        for k in range(self.basis.row_start[row], self.basis.row_start[row + 1]):
            j, entry = self.basis.row_index[k], self.basis.row_value[k]
            if self.is_far(2 * j) or self.is_far(2 * j + 1):
                self.product[j] -= weight * entry
                reach += fabs(entry * self.tableau.value[j])
        self.basis.own_work += 4.0 * (self.basis.row_start[row + 1] - self.basis.row_start[row])
        return fabs(weight) * (reach + REACH * (fabs(weight) > REDUCED_COST_DUST))

    def limit_for(self, row: cython.int, weight: float, negligible: float) -> float:
        """The row's own limit that a weight belongs to, scaled. A slight one takes no box."""
        j = self.basis.columns + row
        limit = self.solution.lower[j] if weight > 0 else self.solution.upper[j]
        if not self.big_m_rows.count or row >= self.model_rows or fabs(limit) == INFINITY:
            return limit
        if (k := self.big_m_rows.place[row]) < 0:
            return limit
        if self.big_m_rows.is_boxed(k, self.domain.bound):
            if fabs(weight) <= negligible:
                return INFINITY
            self.is_boxed_in = True
        return self.big_m_rows.sense[k] * self.big_m_rows.limit[k] * self.inverse_unit[j]

    def weigh_huge_entries(
        self, weights: SparseVector, factor: float, negligible: float, unit: float
    ) -> None:
        """With them the surrogate is one of the true rows, and holds at every node."""
        for k in range(self.big_m_rows.count):
            i = self.big_m_rows.row[k]
            weight = factor * weights.value[i]
            if weight and fabs(self.limit_for(i, weight, negligible)) < INFINITY:
                weight = fabs(weight) * unit * self.inverse_unit[self.basis.columns + i]
                for e in range(self.big_m_rows.start[k], self.big_m_rows.start[k + 1]):
                    self.surrogate.entry[self.big_m_rows.column[e]] += (
                        weight * self.big_m_rows.entry[e]
                    )

    def is_far(self, side: cython.int) -> bool:
        """An integer behind a large entry is far in scaled units, and yet its cost is real."""
        distance = fabs(self.domain.root_bound[side])
        is_near_integer: cython.bint = self.domain.is_integer[side >> 1] and distance < FAR_BOUND
        return distance * self.inverse_unit[side >> 1] >= FAR_BOUND and not is_near_integer

    def is_beyond_noise(self, j: cython.int, dual: float, largest: float) -> bool:
        """A restatement's units are a guess, so `REACH` may fall short of a slight real slope."""
        if not self.is_restated or self.basis.status[j] == BASIC:
            return False
        return fabs(dual) > REDUCED_COST_DUST + DUAL_SHARE * largest

    def charge_for_dropping(
        self, j: cython.int, cost: float, weights: SparseVector, factor: float, largest: float
    ) -> float:
        """For a slight reduced cost. Infinite if it comes from a slight cost or a slight entry."""
        dual = fabs(self.product[j])
        charge = dual * fabs(self.tableau.value[j])
        if not (self.is_restated or self.has_slight_data or dual > REDUCED_COST_DUST):
            return charge
        terms = sure_terms = fabs(cost)
        for k in range(self.basis.column_start[j], self.basis.column_start[j + 1]):
            weight = fabs(factor * weights.value[self.basis.column_index[k]])
            terms += weight * fabs(self.basis.column_value[k])
            if weight > SURE_WEIGHT * largest:
                sure_terms += weight * fabs(self.basis.column_value[k])
        if dual <= REDUCED_COST_SHARE * terms:
            return charge
        is_own_term: cython.bint = min(dual, sure_terms) > OWN_SHARE * terms
        if (is_own_term and self.basis.status[j] != BASIC) or self.is_beyond_noise(
            j, dual, largest
        ):
            return INFINITY
        return charge + dual * REACH * (dual > REDUCED_COST_DUST)
