# cython: infer_types=True
"""Which violations of a basic solution count, each on the scale of its own row or column.

Data are rounded, so an LP that is meant to be solvable is often infeasible or unbounded by a hair.
No pivot can mend that. Such a miss is moved to the rows or costs that feel it least, where the
verifier will see it.
"""

import cython
from cython.cimports.libc.float import DBL_EPSILON
from cython.cimports.libc.math import INFINITY, copysign, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats
from cython.cimports.pyomo_surrogate.core.native import Floats
from cython.cimports.pyomo_surrogate.core.simplex.basis import AT_LOWER, AT_UPPER, BASIC
from cython.cimports.pyomo_surrogate.core.simplex.solution import BasicSolution
from cython.cimports.pyomo_surrogate.core.simplex.tolerances import NOISE, SLIGHT, Leniency

# A slight miss is within the tolerance in absolute terms, or within this share of its terms.
SLIGHT_SHARE = cython.declare(cython.double, 1e-13)
# What is feasible by this share of the noise is put on its bound all the same.
SNAP_SHARE = cython.declare(cython.double, 0.1)
# Nothing larger is noise, in a problem scaled to about 1; this only saves looking.
NEVER_NOISE = cython.declare(cython.double, 1e-2)
NEVER_SNAPPED = cython.declare(cython.double, 1e-11)


class Tolerances:
    """`absolute_scale` has the verifier's, scaled. `noise` is the share that counts as rounding."""

    def __init__(self, solution: BasicSolution) -> None:
        self.solution, self.basis = solution, solution.basis
        self.absolute_scale = zero_floats(self.basis.variables)
        self.tolerance = self.noise = self.objective_scale = 0.0
        self.shifts_unasked = True

    def load_problem(self, absolute_scales: Floats, units: Floats, objective_unit: float) -> None:
        for j in range(self.basis.columns):
            self.absolute_scale[j] = min(absolute_scales[j] * units[j] / objective_unit, 1.0)
        for j in range(self.basis.columns, self.basis.variables):
            self.absolute_scale[j] = min(absolute_scales[j] / units[j], 1.0)

    def judge(self) -> None:
        """Clear the solution of noise, and measure the largest violations that are left."""
        self.primal_violation = self.dual_violation = 0.0
        for j in range(self.basis.variables):
            if self.basis.status[j] == BASIC:
                self.primal_violation = max(self.primal_violation, self.judge_value(j))
            elif self.solution.dual[j] != 0:
                self.dual_violation = max(self.dual_violation, self.judge_dual(j))
        self.basis.own_work += 10.0 * self.basis.variables

    def judge_value(self, j: cython.int) -> float:
        value, low = self.solution.value[j], self.solution.value_low[j]
        below, above = (
            (self.solution.lower[j] - value) - low,
            (value - self.solution.upper[j]) + low,
        )
        violation = max(below, above)
        mark = self.solution.lower[j] if below > above else self.solution.upper[j]
        is_noise: cython.bint
        if 0 < violation < NEVER_NOISE:
            is_noise = violation <= self.of_value(j)
        elif -NEVER_SNAPPED < violation < 0:
            is_noise = -violation <= SNAP_SHARE * self.of_value(j)
        else:
            mark = 0.0
            is_noise = violation < 0 < fabs(value) < NEVER_SNAPPED
            is_noise = is_noise and fabs(value) <= SNAP_SHARE * self.of_value(j)
        if not is_noise:
            return violation
        self.solution.value[j], self.solution.value_low[j] = mark, 0.0
        return 0.0

    def judge_dual(self, j: cython.int) -> float:
        dual, status = self.solution.dual[j], self.basis.status[j]
        is_right: cython.bint = self.solution.lower[j] == self.solution.upper[j]
        is_right |= status == (AT_LOWER if dual > 0 else AT_UPPER)
        if fabs(dual) < (NEVER_SNAPPED if is_right else NEVER_NOISE):  # noqa: SIM102
            if fabs(dual) <= (SNAP_SHARE if is_right else 1.0) * self.of_dual(j):
                self.solution.dual[j] = dual = 0.0
        return 0.0 if is_right else fabs(dual)

    def of_row(self, i: cython.int, leniency: Leniency) -> float:
        """By how much row i may be missed."""
        j, terms = self.basis.columns + i, self.solution.row_terms[i]
        verifiable = self.tolerance * (self.absolute_scale[j] + fabs(self.solution.value[j]))
        if leniency == NOISE:
            noise = self.noise * (self.absolute_scale[j] + terms)
            return min(noise, 0.01 * verifiable + 0.25 * DBL_EPSILON * terms)
        verifiable = 0.5 * verifiable + DBL_EPSILON * terms
        slight = 0.5 * self.tolerance * self.absolute_scale[j] + SLIGHT_SHARE * terms
        return min(slight, verifiable) if leniency == SLIGHT else verifiable

    def of_cost(self, j: cython.int, leniency: Leniency) -> float:
        """By how much the reduced cost of column j may be off."""
        size, terms = (
            self.absolute_scale[j] + fabs(self.solution.cost[j]),
            self.solution.column_terms[j],
        )
        verifiable = self.tolerance * size
        # An error in it, times the distance to a bound, must not open the gap.
        distance, value = 0.0, self.solution.value[j]
        if self.solution.lower[j] > -INFINITY:
            distance = value - self.solution.lower[j]
        if self.solution.upper[j] < INFINITY:
            distance = max(distance, self.solution.upper[j] - value)
        gap = 0.01 * self.tolerance * (self.objective_scale + fabs(self.solution.objective))
        if verifiable * distance > gap:
            verifiable = max(gap / distance, min(DBL_EPSILON * terms, verifiable))
            verifiable *= 10 if leniency == NOISE else 1
        if leniency == NOISE:
            return min(self.noise * (size + terms), 0.1 * verifiable)
        if leniency == SLIGHT:
            return min(SLIGHT_SHARE * (size + terms), verifiable)
        return 0.5 * verifiable + DBL_EPSILON * terms

    def of_value(self, j: cython.int) -> float:
        """The change in a variable that is noise to all its rows."""
        least = INFINITY
        for k in range(self.basis.column_start[j], self.basis.column_start[j + 1]):
            allowed = self.of_row(self.basis.column_index[k], NOISE)
            least = min(least, allowed / fabs(self.basis.column_value[k]))
        return least

    def of_dual(self, j: cython.int) -> float:
        """The change in a dual that is noise to all the columns that it bears on."""
        if j < self.basis.columns:
            return self.of_cost(j, NOISE)
        least, i = INFINITY, j - self.basis.columns
        for k in range(self.basis.row_start[i], self.basis.row_start[i + 1]):
            allowed = self.of_cost(self.basis.row_index[k], NOISE)
            least = min(least, allowed / fabs(self.basis.row_value[k]))
        return least

    def shift_rows(self, position: cython.int, change: float, leniency: Leniency) -> bool:
        """Change a basic value by shifting rows, if they allow it. `spare` gets the shifts.

        `inverse_row` must be that position's. One row takes all if it can: best of all its own.
        """
        if leniency == SLIGHT and not self.shifts_unasked:
            return False
        self.basis.spare.clear()
        total = best = 0.0
        chosen = -1
        for e in range(self.basis.inverse_row.count):
            i = self.basis.inverse_row.index[e]
            weight = self.basis.inverse_row.value[i]
            allowed = max(self.of_row(i, leniency) - fabs(self.solution.row_shift[i]), 0.0)
            self.basis.spare.add(i, copysign(allowed, weight))
            reach = allowed * fabs(weight)
            total += reach
            if reach >= fabs(change):
                reach = INFINITY if self.basis.basic[position] == self.basis.columns + i else reach
                chosen, best = i if reach > best else chosen, max(best, reach)
        if not total >= fabs(change) > 0:
            return False
        if chosen >= 0:
            self.basis.spare.clear()
            self.basis.spare.add(chosen, 1.0)
            total = self.basis.inverse_row.value[chosen]
        for e in range(self.basis.spare.count):
            i = self.basis.spare.index[e]
            self.basis.spare.value[i] *= change / total
            self.solution.row_shift[i] += self.basis.spare.value[i]
        return True

    def shift_costs(self, entering: cython.int, change: float, leniency: Leniency) -> bool:
        """Change a dual by shifting one cost, if one allows it. Its column must be solved."""
        chosen, best, weight = -1, fabs(change), 1.0
        for e in range(-1, self.basis.column.count):
            j = entering if e < 0 else self.basis.basic[self.basis.column.index[e]]
            entry = 1.0 if e < 0 else -self.basis.column.value[self.basis.column.index[e]]
            if j < self.basis.columns:
                reach = (self.of_cost(j, leniency) - fabs(self.solution.cost_shift[j])) * fabs(
                    entry
                )
                if reach >= best:
                    chosen, best, weight = j, INFINITY if e < 0 else reach, entry
        if chosen >= 0:
            self.solution.cost_shift[chosen] += change / weight
        return chosen >= 0
