# cython: infer_types=True
"""The values and duals of a basis, refined with residuals in twice the working precision."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, isfinite
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats
from cython.cimports.pyomo_surrogate.core.linalg.sparse.precise import Wide, less_product, wide_sum
from cython.cimports.pyomo_surrogate.core.native import Floats
from cython.cimports.pyomo_surrogate.core.simplex.basis import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    BETWEEN,
    Basis,
)

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.outcome import Positions

# Refinement stops once the error left is likely to be below this, in a problem scaled to about 1.
ACCURACY = cython.declare(cython.double, 1e-22)
MOST_PASSES = cython.declare(cython.int, 12)
# If the corrections stop shrinking above this share of the solution, B is as good as singular.
SINGULAR = cython.declare(cython.double, 1e-15)
# A reduced cost below this share of its terms has lost digits, and is summed again precisely.
CANCELLING = cython.declare(cython.double, 1e-4)


class BasicSolution:
    """Holds the data in scaled units, and the solution as `compute` last found it.

    `near_lower` and `near_upper` are the bounds without those that stand for none. The equations
    are A x − s = row_shift, and the cost is cost + cost_shift: see tolerances.py.
    """

    def __init__(self, basis: Basis) -> None:
        self.basis, size, rows = basis, basis.variables, basis.rows
        self.lower, self.upper = zero_floats(size), zero_floats(size)
        self.near_lower, self.near_upper = self.lower, self.upper
        self.cost, self.cost_shift = zero_floats(size), zero_floats(size)
        self.value, self.value_low = zero_floats(size), zero_floats(size)
        self.dual, self.column_terms = zero_floats(size), zero_floats(basis.columns)
        self.row_shift, self.row_terms = zero_floats(rows), zero_floats(rows)
        self.dual_low, self.residual_low = zero_floats(rows), zero_floats(rows)

    def load_problem(
        self, lower: Floats, upper: Floats, cost: Floats, units: Floats, objective_unit: float
    ) -> None:
        for j in range(self.basis.variables):
            inverse = 1 / units[j]
            self.lower[j], self.upper[j] = lower[j] * inverse, upper[j] * inverse
        for j in range(self.basis.columns):
            self.cost[j], self.cost_shift[j] = cost[j] * units[j] / objective_unit, 0.0
        self.row_shift[:] = 0.0
        self.near_lower, self.near_upper = self.lower, self.upper

    def moderate(self, lower: Floats, upper: Floats, units: Floats) -> None:
        """Take other near bounds than those that were loaded."""
        self.near_lower, self.near_upper = np.divide(lower, units), np.divide(upper, units)

    def values(self, units: Floats) -> FloatArray:
        """The columns' values, in the LP's own units."""
        result = np.empty(self.basis.columns)
        values: Floats = result
        for j in range(self.basis.columns):
            values[j] = self.value[j] * units[j]
        return result

    def duals(self, units: Floats, objective_unit: float) -> FloatArray:
        """All the variables' duals, likewise."""
        result = np.empty(self.basis.variables)
        duals: Floats = result
        for j in range(self.basis.variables):
            duals[j] = self.dual[j] * (objective_unit / units[j])
        return result

    def positions(self) -> Positions:
        """A fixed variable is at the bound that its dual refers to."""
        result = np.empty(self.basis.variables, np.int8)
        positions: cython.schar[::1] = result
        for j in range(self.basis.variables):
            positions[j] = self.basis.status[j]
            if positions[j] != BASIC and self.lower[j] == self.upper[j]:
                positions[j] = AT_LOWER if self.dual[j] >= 0 else AT_UPPER
        return result

    def plain_duals(self) -> FloatArray:
        """Those of the basis as it stands, unrefined."""
        for p in range(self.basis.rows):
            self.basis.spare.value[p] = self.cost[self.basis.basic[p]]
        self.basis.spare.reindex(0.0)
        self.basis.lu.solve_transposed(self.basis.spare, 0.0, False)
        return self.basis.spare.to_array()

    def has_ties(self) -> bool:
        """Whether a nonbasic variable can move at no cost."""
        for j in range(self.basis.variables):
            if (
                self.dual[j] == 0
                and self.basis.status[j] != BASIC
                and self.lower[j] < self.upper[j]
            ):
                return True
        return False

    def compute(self) -> bool:
        """Return False if the basis is too near to singular."""
        self.place_nonbasic()
        for i in range(self.basis.rows):
            self.dual[self.basis.columns + i] = self.dual_low[i] = 0.0
        if not (self.refine(False) and self.refine(True)):
            return False
        self.price_columns()
        return True

    def resting_status(self, j: cython.int) -> int:
        """Where a variable goes if nothing else decides: to its bound nearest zero, or to zero."""
        lower, upper = self.near_lower[j], self.near_upper[j]
        if lower == -INFINITY and upper == INFINITY:
            return BETWEEN
        return AT_LOWER if fabs(lower) <= fabs(upper) else AT_UPPER

    def place_nonbasic(self) -> None:
        for j in range(self.basis.variables):
            status = self.basis.status[j]
            bound = self.lower[j] if status == AT_LOWER else self.upper[j]
            if status == BETWEEN or (status != BASIC and fabs(bound) == INFINITY):
                self.basis.status[j] = status = self.resting_status(j)
                bound = self.lower[j] if status == AT_LOWER else self.upper[j]
            self.value[j] = 0.0 if status in (BASIC, BETWEEN) else bound
            self.value_low[j] = 0.0

    def refine(self, dual: bool) -> bool:
        first = last = size = 0.0
        for turn in range(MOST_PASSES):
            if dual:
                self.dual_residual()
                self.basis.lu.solve_transposed(self.basis.spare, 0.0, False)
            else:
                self.primal_residual()
                self.basis.lu.solve(self.basis.spare, 0.0, False)
            size = 0.0
            for e in range(self.basis.spare.count):
                k = self.basis.spare.index[e]
                j = self.basis.columns + k if dual else self.basis.basic[k]
                high = cython.address(self.dual[j]) if dual else cython.address(self.value[j])
                low = (
                    cython.address(self.dual_low[k]) if dual else cython.address(self.value_low[j])
                )
                total = wide_sum(high[0], self.basis.spare.value[k])
                total = wide_sum(total.high, total.low + low[0])
                high[0], low[0] = total.high, total.low
                size += fabs(self.basis.spare.value[k])
            if not isfinite(size):
                return False
            if size * size <= ACCURACY * last:
                return True
            if turn > 0 and size > 0.5 * last:
                break
            first, last = max(first, size), size
        return size <= SINGULAR * first

    def primal_residual(self) -> None:
        """Set `spare` to row_shift − (A x − s), and `row_terms` to |A| |x| + |s|."""
        for i in range(self.basis.rows):
            self.basis.spare.value[i] = self.row_shift[i]
            self.residual_low[i] = self.row_terms[i] = 0.0
        self.objective = entries = 0.0
        for j in range(self.basis.variables):
            if value := self.value[j]:
                self.objective += self.cost[j] * value
                for k in range(self.basis.column_start[j], self.basis.column_start[j + 1]):
                    i, entry = self.basis.column_index[k], self.basis.column_value[k]
                    total = Wide(self.basis.spare.value[i], self.residual_low[i])
                    total = less_product(total, entry, value)
                    self.basis.spare.value[i] = total.high
                    self.residual_low[i] = total.low - entry * self.value_low[j]
                    self.row_terms[i] += fabs(entry * value)
                entries += self.basis.column_start[j + 1] - self.basis.column_start[j]
        for i in range(self.basis.rows):
            self.basis.spare.value[i] += self.residual_low[i]
        self.basis.spare.reindex(0.0)
        self.basis.own_work += 5 * entries + 5.0 * self.basis.variables

    def dual_residual(self) -> None:
        for p in range(self.basis.rows):
            self.basis.spare.value[p] = self.reduced_cost(self.basis.basic[p])
        self.basis.spare.reindex(0.0)
        self.basis.own_work += 20.0 * self.basis.rows

    def reduced_cost(self, j: cython.int) -> float:
        total, columns = Wide(self.cost[j], self.cost_shift[j]), self.basis.columns
        for k in range(self.basis.column_start[j], self.basis.column_start[j + 1]):
            i, entry = self.basis.column_index[k], self.basis.column_value[k]
            if dual := self.dual[columns + i]:
                total = less_product(total, entry, dual)
                total.low -= entry * self.dual_low[i]
        return total.high + total.low

    def price_columns(self) -> None:
        """Set the columns' duals, and `column_terms` to |A|ᵀ |y|."""
        columns = self.basis.columns
        for j in range(columns):
            dual, terms = self.cost[j] + self.cost_shift[j], 0.0
            for k in range(self.basis.column_start[j], self.basis.column_start[j + 1]):
                term = self.basis.column_value[k] * self.dual[columns + self.basis.column_index[k]]
                dual -= term
                terms += fabs(term)
            if self.basis.status[j] == BASIC:
                dual = 0.0
            elif fabs(dual) < CANCELLING * terms:
                dual = self.reduced_cost(j)
            self.dual[j], self.column_terms[j] = dual, terms
        for j in range(columns, self.basis.variables):
            if self.basis.status[j] == BASIC:
                self.dual[j] = 0.0
        self.basis.own_work += 2.0 * self.basis.column_start[columns] + 8.0 * columns
