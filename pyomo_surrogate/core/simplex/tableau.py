# cython: infer_types=True
"""The values and duals that pivots keep up to date, in working precision.

They belong to a working LP whose origin is the last refined solution, and whose cost is that
solution's duals. Rounding then scales with the way still to go, and not with the data (iterative
refinement, after Gleixner, Steffy and Wolter 2016). Pivots shift its bounds and costs at will.
"""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.native import Floats
from cython.cimports.pyomo_surrogate.core.simplex.basis import BASIC, BETWEEN
from cython.cimports.pyomo_surrogate.core.simplex.solution import BasicSolution
from cython.cimports.pyomo_surrogate.core.simplex.tableau import Ending  # noqa: F401


class Tableau:
    """`moves` has the ways in which each variable can leave its place; none if basic or fixed."""

    def __init__(self, solution: BasicSolution) -> None:
        self.solution, self.basis = solution, solution.basis
        size = self.basis.variables
        self.lower, self.upper, self.cost = zero_floats(size), zero_floats(size), zero_floats(size)
        self.value, self.dual = zero_floats(size), zero_floats(size)
        self.right_side, self.moves = zero_floats(self.basis.rows), zero_ints(size)
        self.primal_tolerance = self.dual_tolerance = 0.0
        self.pivots = self.seed = 0

    def load(self) -> None:
        for j in range(self.basis.variables):
            value, low = self.solution.value[j], self.solution.value_low[j]
            self.lower[j] = (self.solution.lower[j] - value) - low
            self.upper[j] = (self.solution.upper[j] - value) - low
            self.cost[j] = self.dual[j] = self.solution.dual[j]
            self.value[j] = 0.0
            is_fixed: cython.bint = self.solution.lower[j] == self.solution.upper[j]
            self.moves[j] = 0 if is_fixed else self.basis.status[j]
        for i in range(self.basis.rows):
            self.right_side[i] = 0.0
        self.basis.own_work += 5.0 * self.basis.variables

    def load_point(
        self, values: Floats, duals: Floats, units: Floats, objective_unit: float
    ) -> None:
        """Take a point in the LP's own units, for the crossover."""
        for j in range(self.basis.variables):
            self.value[j] = values[j] / units[j]
            self.dual[j] = duals[j] * (units[j] / objective_unit)

    def load_face(self) -> None:
        """Hold what has a dual, and take Σ |x| as the cost, over the columns of one sign."""
        self.load()
        for j in range(self.basis.variables):
            self.moves[j] *= self.dual[j] == 0
            self.cost[j] = 0.0
        for j in range(self.basis.columns):
            self.cost[j] = 1.0 * (self.solution.lower[j] >= 0) - (self.solution.upper[j] <= 0)
        self.compute_duals()

    def set_status(self, j: cython.int, status: cython.int) -> None:
        self.basis.status[j] = status
        self.moves[j] = 0 if self.solution.lower[j] == self.solution.upper[j] else status

    def refactorise(self) -> int:
        """A variable that must leave a singular basis stays where it is, but within its bounds."""
        if left_out := self.basis.refactorise():
            for j in range(self.basis.variables):
                if self.basis.status[j] in (BASIC, BETWEEN):
                    self.set_status(j, self.basis.status[j])
                if self.basis.status[j] == BETWEEN:
                    self.value[j] = min(max(self.value[j], self.lower[j]), self.upper[j])
        return left_out

    def compute_values(self) -> None:
        for i in range(self.basis.rows):
            self.basis.spare.value[i] = self.right_side[i]
        for j in range(self.basis.variables):
            if self.value[j] != 0 and self.basis.status[j] != BASIC:
                for k in range(self.basis.column_start[j], self.basis.column_start[j + 1]):
                    term = self.basis.column_value[k] * self.value[j]
                    self.basis.spare.value[self.basis.column_index[k]] -= term
        self.basis.spare.reindex(0.0)
        self.basis.lu.solve(self.basis.spare, 0.0, False)
        for p in range(self.basis.rows):
            self.value[self.basis.basic[p]] = self.basis.spare.value[p]
        self.basis.own_work += 5.0 * self.basis.variables

    def compute_duals(self) -> None:
        for p in range(self.basis.rows):
            self.basis.spare.value[p] = self.cost[self.basis.basic[p]]
        self.basis.spare.reindex(0.0)
        self.basis.lu.solve_transposed(self.basis.spare, 0.0, False)
        for j in range(self.basis.variables):
            dual = 0.0
            if self.basis.status[j] != BASIC:
                dual = self.cost[j]
                for k in range(self.basis.column_start[j], self.basis.column_start[j + 1]):
                    row_dual = self.basis.spare.value[self.basis.column_index[k]]
                    dual -= self.basis.column_value[k] * row_dual
            self.dual[j] = dual
        self.basis.own_work += self.basis.column_start[self.basis.variables]
        self.basis.own_work += 5.0 * self.basis.variables

    def primal_ratio_test(self, direction: float, longest: float, smallest: float) -> int:
        """The position that blocks the solved column's variable before `longest`, or −1.

        Of those that block within the tolerance, the largest pivot wins (Harris 1973). Entries of
        `smallest` or less never block. Sets `step`.
        """
        reach, tolerance = longest, self.primal_tolerance
        for e in range(self.basis.column.count):
            p = self.basis.column.index[e]
            rate, j = direction * self.basis.column.value[p], self.basis.basic[p]
            slack = self.value[j] - self.lower[j] if rate > 0 else self.upper[j] - self.value[j]
            slack = max(slack + tolerance, 0.01 * tolerance)
            if slack < reach * fabs(rate) and fabs(rate) > smallest:
                reach = slack / fabs(rate)
        self.step, chosen, best = longest, -1, smallest
        if reach == longest:
            return -1
        for e in range(self.basis.column.count):
            p = self.basis.column.index[e]
            rate, j = direction * self.basis.column.value[p], self.basis.basic[p]
            if fabs(rate) > best:
                slack = self.value[j] - self.lower[j] if rate > 0 else self.upper[j] - self.value[j]
                if slack / fabs(rate) <= reach:
                    self.step, chosen, best = max(slack, 0.0) / fabs(rate), p, fabs(rate)
        self.basis.own_work += 8.0 * self.basis.column.count
        return chosen

    def move_value(self, j: cython.int, change: float) -> None:
        """Move the solved column's variable, and the basic ones with it."""
        self.value[j] += change
        for e in range(self.basis.column.count if change else 0):
            p = self.basis.column.index[e]
            self.value[self.basis.basic[p]] -= change * self.basis.column.value[p]

    def move_duals(self, position: cython.int, change: float) -> None:
        """Move the dual of the solved row's variable, and the nonbasic ones with it."""
        self.dual[self.basis.basic[position]] += change
        for e in range(self.basis.row.count if change else 0):
            j = self.basis.row.index[e]
            self.dual[j] += change * self.basis.row.value[j]

    def exchange(
        self, position: cython.int, entering: cython.int, status: cython.int, pivot: float
    ) -> int:
        leaving = self.basis.basic[position]
        self.basis.exchange(position, entering, status, pivot)
        self.set_status(leaving, status)
        self.moves[entering], self.dual[entering] = 0, 0.0
        return 0

    def random(self) -> float:
        """From 1 to 2, and the same sequence in every run."""
        self.seed = self.seed * cython.cast(cython.uint, 1664525) + 1013904223
        return 1.0 + (self.seed >> 8) / 16777216.0
