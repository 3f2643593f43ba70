# cython: infer_types=True
"""The primal simplex method, with Devex weights (Harris 1973).

Every value keeps within its bounds, if need be by a shift of the working bounds. It ends on an
optimal basis, or at a column along which the cost falls for ever.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_ints
from cython.cimports.pyomo_surrogate.core.simplex.basis import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    CAN_FALL,
    CAN_RISE,
)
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

# Smaller entries of the column count as zero, until there is no other.
SMALLEST = cython.declare(cython.double, 1e-11)
# Over a longer step than this they matter, and so does rounding in the entering dual.
LONG_STEP = cython.declare(cython.double, 1e7)
# The bounds are perturbed after this many steps of zero length, by this many tolerances.
DEGENERATE_STEPS = cython.declare(cython.int, 50)
PERTURBATION = cython.declare(cython.double, 300)
# The weights start afresh once this many have been too large by this factor.
POOR_WEIGHTS = cython.declare(cython.int, 5)
POOR_FACTOR = cython.declare(cython.double, 3)
# A dual below this share of the first may be the pivots' own rounding.
TRUSTED_SHARE = cython.declare(cython.double, 1e-6)
# Pivots that turn out to be noise, before a column is given up.
MOST_NOISE = cython.declare(cython.int, 50)


class PrimalPivots:
    def __init__(self, tableau: Tableau, tolerances: Tolerances) -> None:
        self.tableau, self.tolerances, self.basis = tableau, tolerances, tableau.basis
        self.pricing = Pricing(self.basis.variables)
        self.in_reference = zero_ints(self.basis.variables)
        self.must_rebuild, self.direction = False, 0.0

    def begin(self, is_optional: bool) -> None:
        """In an optional run, a column that gives any trouble is passed over."""
        self.is_optional = is_optional
        self.until_perturbed = -1 if is_optional else DEGENERATE_STEPS
        self.reset_weights()
        self.review_all()

    def certificate(self) -> FloatArray:
        """The change in the columns along the ray that has blocked the run."""
        refine_column(self.basis, self.entering)
        ray, basic = np.zeros(self.basis.variables), self.basis.basic[: self.basis.rows]
        ray[basic] = -self.direction * np.asarray(self.basis.column.value)
        ray[self.entering] = self.direction
        return ray[: self.basis.columns]

    def advance(self, most_pivots: cython.longlong, most_work: float) -> int:
        """`run` for a caller that holds the GIL, which other threads get meanwhile."""
        with cython.nogil:
            ending: cython.int = self.run(most_pivots, most_work)
        return ending

    def run(self, most_pivots: cython.longlong, most_work: float) -> int:
        while True:
            if self.must_rebuild or self.basis.lu.is_stale():
                self.rebuild()
            self.entering = self.pricing.best()
            self.basis.own_work += self.pricing.work
            self.pricing.work = 0
            if self.entering < 0:
                return DONE
            if self.tableau.pivots >= most_pivots or self.basis.work() >= most_work:
                return PAUSED
            if self.iterate() == BLOCKED:
                return BLOCKED

    def force_pivot(self) -> int:
        """Pivot in the chosen column on any entry that is more than noise, however small."""
        refine_column(self.basis, self.entering)
        for _ in range(MOST_NOISE):
            p = self.tableau.primal_ratio_test(self.direction, self.longest_step(), 0.0)
            if p < 0:
                return self.flip() if self.tableau.step < INFINITY else self.without_pivot()
            refine_row(self.basis, p)
            if not is_noise(self.basis, p, self.entering):
                self.must_rebuild = True
                return self.pivot(p)
            self.basis.column.value[p] = 0.0
        return self.without_pivot()

    def relax(self, leniency: Leniency) -> bool:
        """Take the chosen column's dual away by shifting a cost, if one allows it."""
        if not self.tolerances.shift_costs(
            self.entering, -self.tableau.dual[self.entering], leniency
        ):
            return False
        self.pass_over()
        return True

    def rebuild(self) -> int:
        self.must_rebuild = False
        self.tableau.refactorise()
        self.tableau.compute_values()
        self.tableau.compute_duals()
        for p in range(self.basis.rows):
            j = self.basis.basic[p]
            self.tableau.lower[j] = min(self.tableau.lower[j], self.tableau.value[j])
            self.tableau.upper[j] = max(self.tableau.upper[j], self.tableau.value[j])
        self.review_all()
        return 0

    def review_all(self) -> None:
        self.pricing.clear()
        for j in range(self.basis.variables):
            self.review(j)
        self.basis.own_work += 5.0 * self.basis.variables

    def review(self, j: cython.int) -> None:
        dual = self.tableau.dual[j]
        gains = self.tableau.moves[j] & (CAN_RISE if dual < 0 else CAN_FALL)
        offer(self.pricing, j, fabs(dual) if gains else 0.0, self.tableau.dual_tolerance)

    def reset_weights(self) -> None:
        self.poor_weights = 0
        for j in range(self.basis.variables):
            self.pricing.weight[j], self.in_reference[j] = 1.0, self.basis.status[j] != BASIC
        self.basis.own_work += 1.0 * self.basis.variables

    def perturb(self) -> None:
        """Break the ties among basic values. A nonbasic variable's bounds move as it enters."""
        size = PERTURBATION * self.tableau.primal_tolerance
        for p in range(self.basis.rows):
            j = self.basis.basic[p]
            if self.tableau.lower[j] < self.tableau.upper[j]:
                self.tableau.lower[j] -= size * self.tableau.random()
                self.tableau.upper[j] += size * self.tableau.random()

    def longest_step(self) -> float:
        j = self.entering
        bound = self.tableau.upper[j] if self.direction > 0 else self.tableau.lower[j]
        return fabs(bound - self.tableau.value[j])

    def iterate(self) -> int:
        q = self.entering
        if not self.is_optional and fabs(self.tableau.dual[q]) <= self.tolerances.of_dual(q):
            return self.pass_over()
        self.direction = 1.0 if self.tableau.dual[q] < 0 else -1.0
        self.basis.solve_column(q)
        p = self.tableau.primal_ratio_test(self.direction, self.longest_step(), SMALLEST)
        if self.tableau.step < LONG_STEP:
            if p < 0:
                return self.flip()
            self.basis.solve_inverse_row(p)
            self.basis.multiply_row(False)
            if not is_doubtful(self.basis, p, q):
                return self.pivot(p)
        if self.is_optional:
            return self.pass_over()
        if self.tableau.step == INFINITY:
            return self.without_pivot()
        if self.pricing.postpone(q, self.tableau.pivots, self.basis.work()):
            return NO_PIVOT
        if self.basis.lu.updates:
            self.rebuild()
            self.pricing.doubted[q] = self.pricing.clock
            return NO_PIVOT
        if fabs(self.tableau.dual[q]) <= TRUSTED_SHARE * self.tolerances.dual_violation:
            return self.pass_over()
        return NO_PIVOT if self.relax(SLIGHT) else self.force_pivot()

    def without_pivot(self) -> int:
        if fabs(self.tableau.dual[self.entering]) > TRUSTED_SHARE * self.tolerances.dual_violation:
            return NO_PIVOT if self.relax(SLIGHT) else BLOCKED
        # The next refined solution will show whether the dual is real.
        return self.pass_over()

    def pass_over(self) -> int:
        self.tableau.cost[self.entering] -= self.tableau.dual[self.entering]
        self.tableau.dual[self.entering] = 0.0
        self.review(self.entering)
        return NO_PIVOT

    def flip(self) -> int:
        q = self.entering
        rises: cython.bint = self.direction > 0
        self.tableau.move_value(q, self.direction * self.tableau.step)
        self.tableau.value[q] = self.tableau.upper[q] if rises else self.tableau.lower[q]
        self.tableau.set_status(q, AT_UPPER if rises else AT_LOWER)
        self.review(q)
        self.tableau.pivots += 1
        return PIVOTED

    def pivot(self, position: cython.int) -> int:
        q, leaving = self.entering, self.basis.basic[position]
        pivot = self.basis.column.value[position]
        self.tableau.move_value(q, self.direction * self.tableau.step)
        # It may lie beyond its bound, within the tolerance, and then the bound follows it.
        falls: cython.bint = self.direction * pivot > 0
        if falls:
            self.tableau.lower[leaving] = self.tableau.value[leaving]
        else:
            self.tableau.upper[leaving] = self.tableau.value[leaving]
        self.tableau.move_duals(position, -self.tableau.dual[q] / pivot)
        self.update_weights(position)
        self.tableau.exchange(position, q, AT_LOWER if falls else AT_UPPER, pivot)
        for e in range(self.basis.row.count):
            self.review(self.basis.row.index[e])
        self.review(leaving)
        self.review(q)
        self.basis.own_work += 10.0 * self.basis.row.count
        self.tableau.pivots += 1
        if self.poor_weights >= POOR_WEIGHTS:
            self.reset_weights()
        if self.tableau.step <= self.tableau.primal_tolerance and not self.is_optional:
            self.until_perturbed -= 1
            if self.until_perturbed == 0:
                self.perturb()
            if self.until_perturbed <= 0:
                self.tableau.lower[q] -= self.tableau.primal_tolerance * self.tableau.random()
                self.tableau.upper[q] += self.tableau.primal_tolerance * self.tableau.random()
        return PIVOTED

    def update_weights(self, position: cython.int) -> None:
        """Each weight estimates the squared length of its edge, within the reference variables."""
        weight = 1.0 * self.in_reference[self.entering]
        for e in range(self.basis.column.count):
            p = self.basis.column.index[e]
            entry = self.basis.column.value[p]
            weight += self.in_reference[self.basis.basic[p]] * entry * entry
        self.poor_weights += self.pricing.weight[self.entering] > POOR_FACTOR**2 * max(weight, 1.0)
        weight /= self.basis.column.value[position] * self.basis.column.value[position]
        for e in range(self.basis.row.count):
            j = self.basis.row.index[e]
            entry = self.basis.row.value[j]
            self.pricing.weight[j] = max(self.pricing.weight[j], min(entry * entry * weight, 1e100))
        self.pricing.weight[self.basis.basic[position]] = min(max(weight, 1.0), 1e100)
