# cython: infer_types=True
"""The dual simplex method, with steepest-edge weights (Forrest and Goldfarb 1992).

Every dual keeps its right sign, if need be by a shift of the working cost, so it needs no first
phase. It ends on a feasible basis, or at a row that nothing can make feasible.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.simplex.basis import (
    AT_LOWER,
    AT_UPPER,
    BETWEEN,
    CAN_FALL,
    CAN_RISE,
)
from cython.cimports.pyomo_surrogate.core.simplex.dual_ratio import DualRatioTest
from cython.cimports.pyomo_surrogate.core.simplex.pricing import Pricing, offer
from cython.cimports.pyomo_surrogate.core.simplex.scrutiny import (
    is_doubtful,
    is_noise,
    refine_column,
    refine_row,
)
from cython.cimports.pyomo_surrogate.core.simplex.tableau import (
    BLOCKED,
    DONE,
    NO_PIVOT,
    PAUSED,
    PIVOTED,
    Tableau,
)
from cython.cimports.pyomo_surrogate.core.simplex.tolerances import SLIGHT, Leniency, Tolerances

from pyomo_surrogate.core.arrays import FloatArray

# Smaller entries of the row count as zero, until there is no other.
SMALLEST = cython.declare(cython.double, 1e-11)
# The costs are perturbed after this many steps of zero length, by this many tolerances.
DEGENERATE_STEPS = cython.declare(cython.int, 30)
PERTURBATION = cython.declare(cython.double, 300)
# A dual with the wrong sign flips its variable if it is this large, and the way this short.
FLIP_DUAL = cython.declare(cython.double, 1e-3)
FLIP_RANGE = cython.declare(cython.double, 1e6)
# A row is chosen again if its weight was below this share of the true one.
WEIGHT_SHARE = cython.declare(cython.double, 0.25)
# Only until this much work has gone by without a pivot: in a long chain every weight is too low.
REWEIGHING_WORK = cython.declare(cython.double, 5e6)
LEAST_WEIGHT = cython.declare(cython.double, 1e-4)
# A violation below this share of the first may be the pivots' own rounding.
TRUSTED_SHARE = cython.declare(cython.double, 1e-6)
# Pivots that turn out to be noise, before a row is given up.
MOST_NOISE = cython.declare(cython.int, 20)


class DualPivots:
    """The weights start at 1 and are corrected as rows are chosen. They outlast a run.

    `gain` adds up the rise of the working objective, and a run pauses once it is `most_gain`.
    """

    def __init__(self, tableau: Tableau, tolerances: Tolerances) -> None:
        self.tableau, self.tolerances, self.basis = tableau, tolerances, tableau.basis
        self.test, self.pricing = DualRatioTest(tableau), Pricing(self.basis.rows)
        self.edge, self.flipped = SparseVector(self.basis.rows), SparseVector(self.basis.rows)
        self.must_rebuild, self.direction = False, 0.0
        self.gain, self.most_gain = 0.0, INFINITY

    def begin(self) -> None:
        self.until_perturbed, self.reweighing = DEGENERATE_STEPS, 0.0
        self.make_dual_feasible(True)

    def certificate(self) -> FloatArray:
        """The weights of the rows in the Farkas certificate that has blocked the run."""
        refine_row(self.basis, self.position)
        return -self.direction * np.asarray(self.basis.inverse_row.value)

    def advance(self, most_pivots: cython.longlong, most_work: float) -> int:
        """`run` for a caller that holds the GIL, which other threads get meanwhile."""
        with cython.nogil:
            ending: cython.int = self.run(most_pivots, most_work)
        return ending

    def run(self, most_pivots: cython.longlong, most_work: float) -> int:
        while True:
            if self.must_rebuild or self.basis.lu.is_stale():
                self.rebuild()
            self.position = self.pricing.best()
            self.basis.own_work += self.pricing.work
            self.pricing.work = 0
            if self.position < 0:
                return DONE
            if self.tableau.pivots >= most_pivots or self.basis.work() >= most_work:
                return PAUSED
            if self.gain >= self.most_gain and self.most_gain < INFINITY:
                return PAUSED
            if self.iterate() == BLOCKED:
                return BLOCKED

    def force_pivot(self) -> int:
        """Pivot in the chosen row on any entry that is more than noise, however small."""
        refine_row(self.basis, self.position)
        slope, refused = fabs(self.violation(self.position)), cython.declare(cython.int[20])
        for tries in range(MOST_NOISE):
            entering = self.test.choose(self.direction, slope, 0.0)
            if entering < 0:
                break
            refine_column(self.basis, entering)
            refine_row(self.basis, self.position)
            if not is_noise(self.basis, self.position, entering):
                self.must_rebuild = True
                self.edge.copy(self.basis.inverse_row)
                self.basis.lu.solve(self.edge, self.basis.drop, False)
                return self.pivot(entering)
            refused[tries] = entering
            for k in range(tries + 1):
                self.basis.row.value[refused[k]] = 0.0
        return self.without_pivot()

    def relax(self, leniency: Leniency) -> bool:
        """Make the chosen row feasible by shifting rows, if they allow it."""
        if not self.tolerances.shift_rows(self.position, self.violation(self.position), leniency):
            return False
        for e in range(self.basis.spare.count):
            i = self.basis.spare.index[e]
            self.tableau.right_side[i] += self.basis.spare.value[i]
        self.basis.lu.solve(self.basis.spare, self.basis.drop, False)
        for e in range(self.basis.spare.count):
            p = self.basis.spare.index[e]
            self.tableau.value[self.basis.basic[p]] += self.basis.spare.value[p]
        self.review(self.basis.spare)
        offer(self.pricing, self.position, 0.0, 0.0)
        return True

    def rebuild(self) -> int:
        self.must_rebuild = False
        self.tableau.refactorise()
        self.tableau.compute_duals()
        self.make_dual_feasible(False)
        return 0

    def make_dual_feasible(self, is_first: bool) -> None:
        """Flip variables or shift costs, and list the violated rows."""
        tolerance, moved = self.tableau.dual_tolerance, not is_first
        for j in range(self.basis.variables):
            dual, moves = self.tableau.dual[j], self.tableau.moves[j]
            if fabs(dual) > tolerance and moves & (CAN_RISE if dual < 0 else CAN_FALL):
                bound = self.tableau.upper[j] if dual < 0 else self.tableau.lower[j]
                is_near: cython.bint = fabs(bound - self.tableau.value[j]) < FLIP_RANGE
                if is_near and fabs(dual) > FLIP_DUAL:
                    self.tableau.set_status(j, AT_UPPER if dual < 0 else AT_LOWER)
                    self.tableau.value[j], moved = bound, True
                    continue
                margin = 0.0 if moves == BETWEEN else tolerance * self.tableau.random()
                self.tableau.dual[j] = margin if dual < 0 else -margin
                self.tableau.cost[j] += self.tableau.dual[j] - dual
        if moved:
            self.tableau.compute_values()
        self.pricing.clear()
        for p in range(self.basis.rows):
            offer(self.pricing, p, fabs(self.violation(p)), self.tableau.primal_tolerance)

    def perturb(self) -> None:
        """Break the ties among duals. A basic variable's cost moves once it has left."""
        size = PERTURBATION * self.tableau.dual_tolerance
        for j in range(self.basis.variables):
            if self.tableau.moves[j] in (CAN_RISE, CAN_FALL):
                change = (
                    size * self.tableau.random() * (1 if self.tableau.moves[j] == CAN_RISE else -1)
                )
                self.tableau.cost[j] += change
                self.tableau.dual[j] += change
        self.basis.own_work += 5.0 * self.basis.variables

    def violation(self, position: cython.int) -> float:
        """The change that would bring a basic variable within its bounds."""
        j = self.basis.basic[position]
        value = self.tableau.value[j]
        return min(max(value, self.tableau.lower[j]), self.tableau.upper[j]) - value

    def review(self, moved: SparseVector) -> None:
        for e in range(moved.count):
            p = moved.index[e]
            offer(self.pricing, p, fabs(self.violation(p)), self.tableau.primal_tolerance)

    def iterate(self) -> int:
        p, violation = self.position, self.violation(self.position)
        if fabs(violation) <= self.tolerances.of_value(self.basis.basic[p]):
            return self.pass_over()
        before = self.basis.work()
        self.basis.solve_inverse_row(p)
        assumed, self.pricing.weight[p] = (
            self.pricing.weight[p],
            self.basis.inverse_row.squared_norm(),
        )
        if assumed < WEIGHT_SHARE * self.pricing.weight[p] and self.reweighing < REWEIGHING_WORK:
            self.reweighing += self.basis.work() - before
            return NO_PIVOT
        self.direction = 1.0 if violation > 0 else -1.0
        self.basis.multiply_row(False)
        entering = self.test.choose(self.direction, fabs(violation), SMALLEST)
        if entering < 0:
            return self.without_pivot()
        self.basis.column.clear()
        self.basis.add_column(self.basis.column, entering, 1.0)
        self.edge.copy(self.basis.inverse_row)
        self.basis.lu.solve_pair(self.basis.column, self.edge, self.basis.drop)
        if not is_doubtful(self.basis, p, entering):
            return self.pivot(entering)
        if self.pricing.postpone(p, self.tableau.pivots, self.basis.work()):
            return NO_PIVOT
        if self.basis.lu.updates:
            self.rebuild()
            self.pricing.doubted[p] = self.pricing.clock
            return NO_PIVOT
        return NO_PIVOT if self.relax(SLIGHT) else self.force_pivot()

    def without_pivot(self) -> int:
        if fabs(self.violation(self.position)) > TRUSTED_SHARE * self.tolerances.primal_violation:
            return NO_PIVOT if self.relax(SLIGHT) else BLOCKED
        # The next refined solution will show whether it is real.
        return self.pass_over()

    def pass_over(self) -> int:
        j = self.basis.basic[self.position]
        self.tableau.lower[j] = min(self.tableau.lower[j], self.tableau.value[j])
        self.tableau.upper[j] = max(self.tableau.upper[j], self.tableau.value[j])
        offer(self.pricing, self.position, 0.0, 0.0)
        return NO_PIVOT

    def pivot(self, entering: cython.int) -> int:
        p, leaving = self.position, self.basis.basic[self.position]
        self.tableau.move_duals(p, self.direction * self.test.step)
        self.gain += self.test.step * fabs(self.violation(p))
        # What is left of the entering dual had the wrong sign within the tolerance.
        self.tableau.cost[entering] -= self.tableau.dual[entering]
        if self.test.flips:
            self.flip()
        bound = self.tableau.lower[leaving] if self.direction > 0 else self.tableau.upper[leaving]
        change = (self.tableau.value[leaving] - bound) / self.basis.column.value[p]
        self.tableau.move_value(entering, change)
        self.tableau.value[leaving] = bound
        self.update_weights()
        status = AT_LOWER if self.direction > 0 else AT_UPPER
        self.tableau.exchange(p, entering, status, self.basis.column.value[p])
        self.basis.own_work += 10.0 * self.basis.column.count
        self.review(self.basis.column)
        self.tableau.pivots += 1
        self.reweighing = 0.0
        if self.test.step <= self.tableau.dual_tolerance:
            self.until_perturbed -= 1
            if self.until_perturbed == 0:
                self.perturb()
            if self.until_perturbed <= 0:
                margin = self.direction * self.tableau.dual_tolerance * self.tableau.random()
                self.tableau.cost[leaving] += margin
                self.tableau.dual[leaving] += margin
        return PIVOTED

    def flip(self) -> None:
        self.flipped.clear()
        for k in range(self.test.flips):
            j = self.test.variable[k]
            rises: cython.bint = self.tableau.moves[j] == CAN_RISE
            bound = self.tableau.upper[j] if rises else self.tableau.lower[j]
            self.basis.add_column(self.flipped, j, bound - self.tableau.value[j])
            self.gain += self.tableau.dual[j] * (bound - self.tableau.value[j])
            self.tableau.value[j] = bound
            self.tableau.set_status(j, AT_UPPER if rises else AT_LOWER)
        self.basis.lu.solve(self.flipped, self.basis.drop, False)
        for e in range(self.flipped.count):
            p = self.flipped.index[e]
            self.tableau.value[self.basis.basic[p]] -= self.flipped.value[p]
        self.review(self.flipped)

    def update_weights(self) -> None:
        """Each weight is the squared length of its row of B⁻¹. `edge` is B⁻¹ × the pivot's."""
        inverse, weight = (
            1 / self.basis.column.value[self.position],
            self.pricing.weight[self.position],
        )
        for e in range(self.basis.column.count):
            p = self.basis.column.index[e]
            ratio = self.basis.column.value[p] * inverse
            updated = self.pricing.weight[p] + ratio * (ratio * weight - 2 * self.edge.value[p])
            self.pricing.weight[p] = min(updated, 1e100) if updated > LEAST_WEIGHT else LEAST_WEIGHT
        self.pricing.weight[self.position] = min(
            max(weight * inverse * inverse, LEAST_WEIGHT), 1e100
        )
