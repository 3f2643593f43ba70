# cython: infer_types=True
"""The LP at a node. This class alone stands between the tree and the pivots.

It takes the integers' bounds from the domain, and goes on from whatever basis it has. The pivots
perturb and shift the costs, so nothing is concluded from them but by way of a `SurrogateRow`.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, floor
from cython.cimports.libc.string import memcpy
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.mip.node.big_m_rows import BigMRows
from cython.cimports.pyomo_surrogate.core.mip.node.domain import Domain, side_of, sign_of
from cython.cimports.pyomo_surrogate.core.mip.node.relaxation import (
    CUT_OFF,
    FAILED,
    SOLVED,
    UNFINISHED,
    Result,  # noqa: F401
)
from cython.cimports.pyomo_surrogate.core.mip.node.weighing import Weighing
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints
from cython.cimports.pyomo_surrogate.core.simplex.basis import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    BETWEEN,
    Basis,
)
from cython.cimports.pyomo_surrogate.core.simplex.dual import DualPivots
from cython.cimports.pyomo_surrogate.core.simplex.primal import PrimalPivots
from cython.cimports.pyomo_surrogate.core.simplex.solution import BasicSolution
from cython.cimports.pyomo_surrogate.core.simplex.tableau import BLOCKED, DONE, PAUSED, Tableau
from cython.cimports.pyomo_surrogate.core.simplex.tolerances import Tolerances

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.outcome import Positions
from pyomo_surrogate.core.transforms.scaling import ScaledProblem

PRIMAL_TOLERANCE = cython.declare(cython.double, tolerances.PRIMAL_TOLERANCE)
DUAL_TOLERANCE = cython.declare(cython.double, tolerances.DUAL_TOLERANCE)
LEAST_CONFLICT = cython.declare(cython.double, tolerances.LEAST_CONFLICT)
BOUND_LOSS = cython.declare(cython.double, tolerances.BOUND_LOSS)
NEAR = cython.declare(cython.double, tolerances.NEAR)

# An integer whose indicator is broken counts as fractional, by this much.
NUDGE = cython.declare(cython.double, 0.02)
# A smaller dual is left out of the surrogate, which any weights will do for.
DROPPED_DUAL = cython.declare(cython.double, 1e-16)
# A restart brings more basic variables than rows, and smaller pivots among them are noise.
LEAST_PIVOT = cython.declare(cython.double, 1e-6)
# Rounds of dual and primal pivots, and blocked rows without a proof, before a solve gives up.
MOST_ROUNDS = cython.declare(cython.int, 5)
MOST_TROUBLES = cython.declare(cython.int, 50)
# Far more pivots than these mean cycling.
PIVOTS_PER_VARIABLE = cython.declare(cython.longlong, 30)
# So do fewer pivots than these for each factorisation.
FEWEST_UPDATES = cython.declare(cython.double, 3)
SLICE_WORK = cython.declare(cython.double, 2e7)


class LpRelaxation:
    """After SOLVED, `x` is optimal and lists its `fractional` integers. `bound` is proved.

    For each of those, violation[side] tells by how much its rounding would break the model's rows.
    """

    def __init__(
        self,
        domain: Domain,
        steered: Ints,
        big_m_rows: BigMRows,
        model_rows: int,
        objective_scale: float,
        is_restated: bool,
    ) -> None:
        """The continuous columns in `steered` follow the domain's bounds too."""
        self.big_m_rows = big_m_rows
        self.weighing = Weighing(domain, big_m_rows, model_rows, is_restated)
        self.model_rows, self.violation = model_rows, zero_floats(2 * domain.columns)
        self.domain, self.budget, self.offset = domain, domain.budget, domain.offset
        self.objective_scale, self.looseness, self.has_stale_duals = objective_scale, 0.0, False
        self.surrogate, self.x = self.weighing.surrogate, zero_floats(domain.columns)
        self.fractional = zero_ints(domain.integers.shape[0])
        self.steered = np.concatenate((domain.integers, steered))

    def load_problem(
        self, scaled: ScaledProblem, positions: Positions, weights: FloatArray
    ) -> None:
        """Take new rows. `weights` are for each variable, as `edge_weights` gives them."""
        lp = scaled.lp
        self.basis = Basis(lp.matrix, self.budget)
        self.solution = BasicSolution(self.basis)
        self.tableau, tolerances = Tableau(self.solution), Tolerances(self.solution)
        self.tableau.primal_tolerance, self.tableau.dual_tolerance = (
            PRIMAL_TOLERANCE,
            DUAL_TOLERANCE,
        )
        # Deep in a tree most columns are fixed. Their duals go stale until they are next needed.
        self.basis.wanted = self.tableau.moves
        self.dual_pivots = DualPivots(self.tableau, tolerances)
        self.primal = PrimalPivots(self.tableau, tolerances)
        self.moved, self.counted_work, self.counted_pivots = SparseVector(lp.rows), 0.0, 0
        unit = np.concatenate((scaled.x_unit, scaled.activity_unit))
        self.unit, self.inverse_unit, self.objective_unit = unit, 1 / unit, scaled.objective_unit
        self.weighing.load_problem(scaled, self.tableau, self.inverse_unit)
        self.solution.lower, self.solution.upper = (side.copy() for side in lp.bounds)
        np.asarray(self.solution.cost)[: lp.columns] = lp.cost
        np.asarray(self.basis.status)[:] = positions
        self.basis.choose(LEAST_PIVOT)
        given: Floats = weights
        for p in range(self.basis.rows):
            self.dual_pivots.pricing.weight[p] = given[self.basis.basic[p]]
        self.compute_duals()
        self.take_true_duals()
        self.budget.spend(20.0 * lp.matrix.nonzeros + 100.0 * self.basis.variables + 3e5)

    def positions(self) -> Positions:
        return np.array(self.basis.status, np.int8)

    def edge_weights(self) -> FloatArray:
        weights = np.ones(self.basis.variables)
        weights[self.basis.basic[: self.basis.rows]] = self.dual_pivots.pricing.weight
        return weights

    def solve(self, cutoff: float, most_work: float) -> int:
        most_work += self.budget.work
        result = self.optimise(cutoff, most_work)
        while self.is_held_by_box(result) and self.big_m_rows.widen():
            result = self.optimise(cutoff, most_work)
        if result != FAILED or self.budget.work >= most_work:
            return result
        # A nearly singular basis would otherwise spoil every node after this one too.
        for j in range(self.basis.variables):
            self.basis.status[j] = AT_LOWER if j < self.basis.columns else BASIC
            self.tableau.value[j] = 0.0
        self.adopt_statuses()
        for p in range(self.basis.rows):
            self.dual_pivots.pricing.weight[p] = 1.0
        return self.optimise(cutoff, most_work)

    def is_held_by_box(self, result: cython.int) -> bool:
        """Whether the box around the indicators has decided, with no branch left to mend that."""
        is_stuck: cython.bint = result == FAILED or (result == SOLVED and not self.fractional_count)
        return is_stuck and self.weighing.is_boxed_in

    def optimise(self, cutoff: float, most_work: float) -> int:
        last_pivot = self.tableau.pivots + PIVOTS_PER_VARIABLE * (self.basis.variables + 50)
        for turn in range(MOST_ROUNDS):
            result = self.run_dual(cutoff, last_pivot, most_work)
            if result != SOLVED:
                return result if self.tableau.pivots < last_pivot or result == CUT_OFF else FAILED
            self.compute_duals()
            self.take_true_duals()
            if self.bound >= cutoff:
                return CUT_OFF
            self.read_point()
            allowed = (self.looseness + BOUND_LOSS) * (self.objective_scale + fabs(self.objective))
            if self.objective - self.bound <= allowed or turn == MOST_ROUNDS - 1:
                return SOLVED
            before = self.tableau.pivots
            ending = self.run_primal(most_work)
            if self.tableau.pivots == before and self.weighing.least_slope < INFINITY:
                self.tableau.dual_tolerance = 0.5 * self.weighing.least_slope
                ending = self.run_primal(most_work)
                self.tableau.dual_tolerance = DUAL_TOLERANCE
            if ending != DONE or self.tableau.pivots == before:
                return SOLVED if self.tableau.pivots == before else FAILED
        return FAILED

    def estimate(self, cutoff: float, most_pivots: cython.longlong) -> int:
        """A few pivots. Unless it is CUT_OFF, they prove nothing, and set only `objective`."""
        return self.run_dual(cutoff, self.tableau.pivots + most_pivots, INFINITY)

    def run_dual(self, cutoff: float, most_pivots: cython.longlong, most_work: float) -> int:
        if self.has_stale_duals:
            self.tableau.compute_duals()
        self.load_bounds()
        self.has_stale_duals = True
        self.dual_pivots.begin()
        start = 0.0
        for j in range(self.basis.columns):
            start += self.solution.cost[j] * self.tableau.value[j]
        start = self.offset + start * self.objective_unit
        self.dual_pivots.gain, self.dual_pivots.most_gain = (
            0.0,
            (cutoff - start) / self.objective_unit,
        )
        troubles = checks = 0
        least_health = self.health() - MOST_TROUBLES
        while troubles < MOST_TROUBLES and self.health() > least_health:
            allowed = self.counted_pivots + min(self.budget.step_limit - self.budget.steps, 1 << 30)
            pause = self.counted_work + min(SLICE_WORK, most_work - self.budget.work)
            ending = self.dual_pivots.run(min(most_pivots, allowed), pause)
            self.account()
            self.objective = start + self.dual_pivots.gain * self.objective_unit
            if ending == DONE:
                return SOLVED
            if ending == BLOCKED:
                if self.is_refuted():
                    return CUT_OFF
                if self.weighing.is_boxed_in:
                    return FAILED
                troubles += 1
                if (
                    fabs(self.dual_pivots.violation(self.dual_pivots.position))
                    < 10 * LEAST_CONFLICT
                ):
                    self.dual_pivots.pass_over()
                elif self.basis.lu.updates:
                    self.dual_pivots.must_rebuild = True
                elif self.dual_pivots.force_pivot() == BLOCKED:
                    return CUT_OFF if self.is_refuted() else FAILED
            elif self.dual_pivots.gain >= self.dual_pivots.most_gain:
                self.compute_duals()
                if self.bound >= cutoff:
                    self.take_true_duals()
                    return CUT_OFF
                checks += 1
                missing = 2 * (cutoff - self.bound) / self.objective_unit
                self.dual_pivots.most_gain = (
                    self.dual_pivots.gain + missing if checks < 3 else INFINITY
                )
            elif self.tableau.pivots >= most_pivots or self.budget.work >= most_work:
                return UNFINISHED
        return FAILED

    def health(self) -> float:
        """It falls while a basis is so nearly singular that few pivots go by between factors."""
        return self.tableau.pivots / FEWEST_UPDATES - self.basis.lu.factorisations

    def run_primal(self, most_work: float) -> int:
        self.has_stale_duals = True
        self.primal.begin(False)
        last_pivot = self.tableau.pivots + PIVOTS_PER_VARIABLE * (self.basis.variables + 50)
        ending: cython.int = PAUSED
        while (
            ending == PAUSED and self.tableau.pivots < last_pivot and self.budget.work < most_work
        ):
            allowed = self.counted_pivots + min(self.budget.step_limit - self.budget.steps, 1 << 30)
            ending = self.primal.run(min(last_pivot, allowed), self.counted_work + SLICE_WORK)
            self.account()
        return ending

    def is_refuted(self) -> bool:
        """Whether the row that has blocked the pivots proves the node infeasible."""
        factor = -self.dual_pivots.direction / self.basis.inverse_row.largest()
        if self.weighing.weigh_rows(self.basis.inverse_row, factor, False) <= LEAST_CONFLICT * min(
            fabs(factor), 1.0
        ):
            return False
        self.bound = INFINITY
        return True

    def load_bounds(self) -> None:
        """Put each nonbasic variable on the bound that its dual favours."""
        lower, upper = (
            cython.address(self.solution.lower[0]),
            cython.address(self.solution.upper[0]),
        )
        for k in range(self.steered.shape[0]):
            j = self.steered[k]
            lower[j] = self.domain.bound[2 * j] * self.inverse_unit[j]
            upper[j] = -self.domain.bound[2 * j + 1] * self.inverse_unit[j]
        for k in range(self.big_m_rows.count):
            j = self.basis.columns + self.big_m_rows.row[k]
            limit = self.big_m_rows.held_limit(k, self.domain.bound) * self.inverse_unit[j]
            (upper if self.big_m_rows.sense[k] > 0 else lower)[j] = limit
        size = self.basis.variables
        memcpy(cython.address(self.tableau.lower[0]), lower, 8 * cython.cast(cython.size_t, size))
        memcpy(cython.address(self.tableau.upper[0]), upper, 8 * cython.cast(cython.size_t, size))
        status, moves = cython.address(self.basis.status[0]), cython.address(self.tableau.moves[0])
        value, dual = cython.address(self.tableau.value[0]), cython.address(self.tableau.dual[0])
        self.moved.clear()
        for j in range(size):
            if status[j] == BASIC:
                moves[j] = 0
                continue
            is_high: cython.bint = dual[j] < -DUAL_TOLERANCE or (
                status[j] == AT_UPPER and dual[j] <= DUAL_TOLERANCE
            )
            place = upper[j] if is_high else lower[j]
            status[j] = AT_UPPER if is_high else AT_LOWER
            if fabs(place) == INFINITY:
                place, status[j] = lower[j] if is_high else upper[j], BETWEEN - status[j]
                if fabs(place) == INFINITY:
                    place, status[j] = 0.0, BETWEEN
            moves[j] = status[j] if lower[j] < upper[j] else 0
            if place != value[j]:
                self.basis.add_column(self.moved, j, place - value[j])
                value[j] = place
        if self.moved.count:
            self.basis.lu.solve(self.moved, 0.0, False)
            for e in range(self.moved.count):
                p = self.moved.index[e]
                value[self.basis.basic[p]] -= self.moved.value[p]
        self.basis.own_work += 8.0 * size + 200

    def compute_duals(self) -> None:
        """Set `surrogate` and `bound` from the duals of the true costs, which `spare` keeps."""
        self.basis.spare.clear()
        for p in range(self.basis.rows):
            if cost := self.solution.cost[self.basis.basic[p]]:
                self.basis.spare.add(p, cost)
        self.basis.lu.solve_transposed(self.basis.spare, DROPPED_DUAL, False)
        self.bound = self.weighing.weigh_rows(self.basis.spare, 1.0, True)

    def take_true_duals(self) -> None:
        """After `compute_duals`, take back the pivots' changes to the costs."""
        n, self.has_stale_duals = self.basis.columns, False
        for j in range(n):
            self.tableau.cost[j] = self.solution.cost[j]
            self.tableau.dual[j] = (
                self.weighing.product[j] if self.basis.status[j] != BASIC else 0.0
            )
        for i in range(self.basis.rows):
            self.tableau.cost[n + i] = 0.0
            is_basic: cython.bint = self.basis.status[n + i] == BASIC
            self.tableau.dual[n + i] = 0.0 if is_basic else self.basis.spare.value[i]

    def read_point(self) -> None:
        objective = 0.0
        for j in range(self.basis.columns):
            objective += self.solution.cost[j] * self.tableau.value[j]
            self.x[j] = self.tableau.value[j] * self.unit[j]
        self.objective, self.fractional_count = self.offset + objective * self.objective_unit, 0
        for k in range(self.domain.integers.shape[0]):
            j = self.domain.integers[k]
            if self.basis.status[j] == BASIC:
                x = self.x[j] = min(
                    max(self.x[j], self.domain.bound[2 * j]), -self.domain.bound[2 * j + 1]
                )
                self.fractional[self.fractional_count] = j
                self.fractional_count += self.is_fractional(j, x)
        for k in range(self.fractional_count):
            self.measure_violation(self.fractional[k])
        for k in range(self.big_m_rows.count):
            self.check_indicator(k)
        self.basis.own_work += 4.0 * self.basis.columns + 20.0 * self.big_m_rows.count

    def is_fractional(self, j: cython.int, x: float) -> bool:
        """Behind a large entry, a slight fraction carries a whole flow."""
        distance = fabs(x - floor(x + 0.5))
        if distance > NEAR or distance * self.inverse_unit[j] <= NEAR:
            return distance > NEAR
        self.measure_violation(j)
        return self.violation[2 * j + (x - floor(x) < 0.5)] > NEAR

    def check_indicator(self, k: cython.int) -> None:
        """If it is broken, move an integer that can mend it a little, as a moderate M would."""
        logical = self.basis.columns + self.big_m_rows.row[k]
        activity = self.tableau.value[logical] * self.unit[logical]
        excess = self.big_m_rows.sense[k] * activity - self.big_m_rows.limit[k]
        if (side := self.big_m_rows.breaker(k, activity, self.x, self.domain.bound)) >= 0:
            j = side >> 1
            whole = floor(self.x[j] + 0.5)
            is_listed: cython.bint = fabs(self.x[j] - whole) > NEAR or (
                self.basis.status[j] == BASIC and self.is_fractional(j, self.x[j])
            )
            if not is_listed:
                self.fractional[self.fractional_count] = j
                self.fractional_count += 1
            self.x[j] = (
                whole + sign_of(side) * NUDGE if fabs(self.x[j] - whole) <= NEAR else self.x[j]
            )
            self.measure_violation(j)
            self.violation[side ^ 1] += max(excess * self.inverse_unit[logical], NEAR)
        elif excess > NEAR:
            # Rounding one of its fractional integers the wrong way would break it.
            for e in range(self.big_m_rows.start[k], self.big_m_rows.start[k + 1]):
                side = side_of(self.big_m_rows.column[e], self.big_m_rows.entry[e])
                self.violation[side] += excess * self.inverse_unit[logical]

    def measure_violation(self, j: cython.int) -> None:
        part = (self.x[j] - floor(self.x[j])) * self.inverse_unit[j]
        up = down = 0.0
        for k in range(self.basis.column_start[j], self.basis.column_start[j + 1]):
            if (i := self.basis.column_index[k]) < self.model_rows:
                entry, logical = self.basis.column_value[k], self.basis.columns + i
                lower, upper = self.solution.lower[logical], self.solution.upper[logical]
                fallen = self.tableau.value[logical] - entry * part
                risen = fallen + entry * self.inverse_unit[j]
                up += max(max(lower - risen, risen - upper) - PRIMAL_TOLERANCE, 0.0)
                down += max(max(lower - fallen, fallen - upper) - PRIMAL_TOLERANCE, 0.0)
        self.violation[2 * j], self.violation[2 * j + 1] = up, down
        self.basis.own_work += 5.0 * (self.basis.column_start[j + 1] - self.basis.column_start[j])

    def free_side(self, j: cython.int) -> int:
        """The side to which a fractional integer can be rounded at no violation or cost, or −1."""
        if self.violation[2 * j] == 0 and self.solution.cost[j] <= 0:
            return 2 * j
        return 2 * j + 1 if self.violation[2 * j + 1] == 0 and self.solution.cost[j] >= 0 else -1

    def is_cut_off(self, trail_size: cython.int) -> bool:
        """Whether x breaks a change to an integer since the trail had this size."""
        for k in range(trail_size, self.domain.size):
            side = self.domain.side[k]
            x = -self.x[side >> 1] if side & 1 else self.x[side >> 1]
            if x < self.domain.after[k] - NEAR and self.domain.is_integer[side >> 1]:
                return True
        return False

    def adopt_statuses(self) -> int:
        """Go to the basis that `basis.status` has been set to. What stays keeps its weight."""
        j: cython.int = 0
        is_changed: cython.bint = False
        # Until the bounds are next loaded, `moves` marks what is basic in both.
        for k in range(self.basis.variables):
            self.tableau.moves[k] = 0
        for p in range(self.basis.rows):
            self.tableau.moves[self.basis.basic[p]] = -1
        for p in range(self.basis.rows):
            if self.basis.status[self.basis.basic[p]] != BASIC:
                while self.basis.status[j] != BASIC or self.tableau.moves[j] == -1:
                    j += 1
                self.basis.basic[p], self.dual_pivots.pricing.weight[p], is_changed = j, 1.0, True
                j += 1
        if is_changed:
            self.basis.refactorise_above(LEAST_PIVOT)
            self.tableau.compute_values()
            self.compute_duals()
            self.take_true_duals()
        return 0

    def account(self) -> int:
        work, self.counted_work = self.counted_work, self.basis.work()
        self.budget.steps += self.tableau.pivots - self.counted_pivots
        self.counted_pivots = self.tableau.pivots
        return self.budget.spend(self.counted_work - work)
