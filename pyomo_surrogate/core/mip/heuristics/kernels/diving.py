# cython: infer_types=True
"""Round some fractional integers, propagate, solve again, and so on down (Berthold 2006)."""

import cython
from cython.cimports.libc.math import ceil, fabs, floor
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.sorting import sort_by
from cython.cimports.pyomo_surrogate.core.mip.heuristics.kernels.diving import (
    COST_PER_ROW,
    FEWEST_LOCKS,
    GUIDED,
    LARGEST_FIRST,
    LEAST_VIOLATION,
    PSEUDOCOST,
    Rule,  # noqa: F401
)
from cython.cimports.pyomo_surrogate.core.mip.node.candidates import Candidates
from cython.cimports.pyomo_surrogate.core.mip.node.checkpoint import Checkpoint
from cython.cimports.pyomo_surrogate.core.mip.node.conflicts import ConflictAnalysis
from cython.cimports.pyomo_surrogate.core.mip.node.domain import DECIDED
from cython.cimports.pyomo_surrogate.core.mip.node.pseudocosts import Pseudocosts
from cython.cimports.pyomo_surrogate.core.mip.node.relaxation import CUT_OFF, SOLVED, LpRelaxation

from pyomo_surrogate.core import tolerances

TINY = cython.declare(cython.double, tolerances.TINY)
NEAR = cython.declare(cython.double, tolerances.NEAR)
TIE = cython.declare(cython.double, tolerances.TIE)

# Each solve is followed by the rounding of one integer, and of this share of the fractional ones.
BATCH_SHARE = cython.declare(cython.double, 0.05)
# From a dead end that owes nothing to the cutoff, it goes back twice as far each time.
MOST_RETREATS = cython.declare(cython.int, 6)
# Where the violations are alike, the fraction decides, with this weight.
PART_WEIGHT = cython.declare(cython.double, 1e-3)
HASTE = cython.declare(cython.double, 4)


class Diving:
    """A dive starts at a solved node, and leaves it to be solved again, which takes no pivot."""

    def __init__(
        self, relaxation: LpRelaxation, candidates: Candidates, conflict_analysis: ConflictAnalysis
    ) -> None:
        self.relaxation, self.domain = relaxation, relaxation.domain
        self.candidates, self.conflict_analysis, self.checkpoint = (
            candidates,
            conflict_analysis,
            Checkpoint(relaxation),
        )
        size = self.domain.integers.shape[0]
        self.key, self.value = zero_floats(size), zero_floats(size)
        self.side, self.order = zero_ints(size), zero_ints(size)

    def dive(self, rule: cython.int, pseudocosts: Pseudocosts, most_work: float) -> int:
        """Return whether it has found a better solution."""
        started, cutoff = self.domain.budget.work, self.candidates.cutoff
        self.checkpoint.save()
        self.descend(rule, pseudocosts, started + most_work)
        self.checkpoint.restore()
        return self.candidates.cutoff < cutoff

    def dive_without_gil(
        self, rule: cython.int, pseudocosts: Pseudocosts, most_work: cython.double
    ) -> int:
        with cython.nogil:
            has_improved = self.dive(rule, pseudocosts, most_work)
        return bool(has_improved)

    def descend(self, rule: cython.int, pseudocosts: Pseudocosts, most_work: float) -> int:
        self.share, last_step = BATCH_SHARE, self.domain.budget.work
        start, retreats = self.domain.size, 0
        while self.domain.budget.work < most_work:
            self.candidates.offer_point(self.relaxation)
            count: cython.int = 1
            if self.relaxation.fractional_count:
                count = self.rank(rule, pseudocosts)
            elif (side := self.candidates.side_to_raise(self.relaxation.x)) >= 0:
                self.order[0], self.side[0], self.value[0] = 0, side, self.domain.bound[side] + 1
            else:
                return 0
            # A dive that would not arrive within its work takes longer strides.
            spent, last_step = self.domain.budget.work - last_step, self.domain.budget.work
            haste = min(HASTE * spent / (most_work - last_step + 1), 1.0)
            batch = min(1 + cython.cast(cython.int, max(self.share, haste) * count), max(count, 1))
            if count == 0 and self.share > 0:
                batch = self.relaxation.fractional_count
            result = self.step(batch, most_work)
            while result == CUT_OFF and retreats < MOST_RETREATS and self.is_dead_end:
                retreats += 1
                result = self.retreat(start, 1 << retreats, most_work)
            if result != SOLVED:
                return 0
        return 0

    def step(self, batch: cython.int, most_work: float) -> int:
        """Round the first so many. If that fails, round the first alone, and then the other way."""
        side, value = self.side[self.order[0]], self.value[self.order[0]]
        self.is_dead_end = True
        result = self.try_batch(side, value, batch, most_work)
        if result == CUT_OFF and batch > 1:
            result = self.try_batch(side, value, 1, most_work)
        if result == CUT_OFF:
            result = self.try_batch(side ^ 1, 1 - value, 1, most_work)
        return result

    def try_batch(self, side: cython.int, value: float, batch: cython.int, most_work: float) -> int:
        """This rounding stands for the first in the order. CUT_OFF leaves the bounds unchanged."""
        size = self.domain.size
        if not self.try_rounding(side, value):
            return CUT_OFF
        for k in range(1, batch):
            self.try_rounding(self.side[self.order[k]], self.value[self.order[k]])
        if (result := self.solve(most_work)) == CUT_OFF:
            self.domain.backtrack(size)
            if batch > 1:
                self.share = 0.0
        return result

    def retreat(self, start: cython.int, roundings: cython.int, most_work: float) -> int:
        """Take back so many roundings, and let what has been learned lead another way."""
        size = self.domain.size
        while roundings and size > start:
            size -= 1
            roundings -= self.domain.reason[size] == DECIDED
        self.domain.backtrack(size)
        self.domain.wake_from(self.domain.model_rows)
        if self.domain.propagate():
            return self.solve(most_work)
        self.conflict_analysis.learn_from_failure()
        return CUT_OFF

    def solve(self, most_work: float) -> int:
        result = self.relaxation.solve(self.candidates.cutoff, most_work - self.domain.budget.work)
        if result == CUT_OFF:
            self.conflict_analysis.learn_from_surrogate(self.relaxation.surrogate)
            self.is_dead_end &= not self.relaxation.surrogate.has_cost
        return result

    def rank(self, rule: cython.int, pseudocosts: Pseudocosts) -> int:
        """Give each fractional integer a side to raise, and order them.

        Those that round for free come last. Return how many the others are.
        """
        free: cython.int = 0
        for k in range(self.relaxation.fractional_count):
            j = self.relaxation.fractional[k]
            x = self.relaxation.x[j]
            part, up, down = (
                x - floor(x),
                self.candidates.locks[2 * j],
                self.candidates.locks[2 * j + 1],
            )
            rises: cython.bint = part > 0.5
            key: cython.double
            if rule == GUIDED and self.candidates.has_best:
                rises = self.candidates.best[j] > x
                key = 1 - part if rises else part
            elif rule == FEWEST_LOCKS:
                rises = up < down if up != down else rises
                key = (up + 1 - part if rises else down + part) + 1e6 * (up == 0 or down == 0)
            elif rule == LEAST_VIOLATION:
                rise, fall = self.relaxation.violation[2 * j], self.relaxation.violation[2 * j + 1]
                rises = rise < fall if rise != fall else rises
                key = min(rise, fall) / (rise + fall + TINY) + PART_WEIGHT * (
                    1 - part if rises else part
                )
            elif rule == LARGEST_FIRST:
                rises, key = True, 1 - part
            elif rule == COST_PER_ROW:
                cost = self.relaxation.solution.cost[j] * self.relaxation.inverse_unit[j]
                rises = cost >= 0
                key = (fabs(cost) + NEAR) * (1 - part if rises else part) / (up + down + 1)
            elif rule == PSEUDOCOST:
                rise = (pseudocosts.of(2 * j) + TIE) * (1 - part)
                fall = (pseudocosts.of(2 * j + 1) + TIE) * part
                rises = part > 0.7 or (part > 0.3 and rise < fall)
                key = rise / fall if rises else fall / rise
            else:
                key = 1 - part if rises else part
            if (side := self.relaxation.free_side(j)) >= 0:
                rises, key = not side & 1, 1e30
                free += 1
            self.side[k], self.value[k] = 2 * j + (not rises), ceil(x) if rises else -floor(x)
            self.key[k], self.order[k] = key, k
        sort_by(self.key, self.order, self.relaxation.fractional_count)
        self.domain.work += 40.0 * self.relaxation.fractional_count
        return self.relaxation.fractional_count - free

    def try_rounding(self, side: cython.int, value: float) -> int:
        """Return False, with the bounds as they were, if propagation refutes it."""
        size = self.domain.size
        if self.domain.tighten(side, value, DECIDED) and self.domain.propagate():
            return True
        self.conflict_analysis.learn_from_failure()
        self.domain.backtrack(size)
        return False
