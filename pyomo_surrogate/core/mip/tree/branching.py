# cython: infer_types=True
"""Reliability branching (Achterberg, Koch and Martin 2005).

Columns are ranked by their pseudocosts. One with too short a record is first tried both ways, for
a few pivots each. Farkas certificates, inferences and failures decide where the objective does not.
"""

import cython
from cython.cimports.libc.math import INFINITY, ceil, fabs, floor
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.sorting import sort_by
from cython.cimports.pyomo_surrogate.core.mip.node.candidates import Candidates
from cython.cimports.pyomo_surrogate.core.mip.node.checkpoint import Checkpoint
from cython.cimports.pyomo_surrogate.core.mip.node.conflicts import ConflictAnalysis
from cython.cimports.pyomo_surrogate.core.mip.node.domain import DECIDED, UNEXPLAINED, width
from cython.cimports.pyomo_surrogate.core.mip.node.pseudocosts import Pseudocosts
from cython.cimports.pyomo_surrogate.core.mip.node.relaxation import (
    CUT_OFF,
    FAILED,
    SOLVED,
    LpRelaxation,
)
from cython.cimports.pyomo_surrogate.core.mip.tree.branching import CHOSEN, PRUNED, TIGHTENED

from pyomo_surrogate.core import tolerances

TIE = cython.declare(cython.double, tolerances.TIE)
TINY = cython.declare(cython.double, tolerances.TINY)

# Trials end after this many in a row have not beaten the best.
LOOKAHEAD = cython.declare(cython.int, 8)
STRONG_BRANCHING_PIVOTS = cython.declare(cython.int, 25)
# A gain counts as at least this share of the mean, so that the other side still tells.
LEAST_GAIN = cython.declare(cython.double, 1e-5)
# The weights of the other scores, beside 1 for the objective's.
CONFLICT_WEIGHT = cython.declare(cython.double, 1e-2)
INFERENCE_WEIGHT = cython.declare(cython.double, 1e-4)


class Branching:
    """The choice is to split `column` at `point`. `rise` estimates the way to a whole point."""

    def __init__(
        self,
        relaxation: LpRelaxation,
        candidates: Candidates,
        conflict_analysis: ConflictAnalysis,
        pseudocosts: Pseudocosts,
    ) -> None:
        self.relaxation, self.domain, self.candidates = relaxation, relaxation.domain, candidates
        self.conflict_analysis, self.pseudocosts = conflict_analysis, pseudocosts
        self.checkpoint, size = Checkpoint(relaxation), self.domain.integers.shape[0]
        self.candidate, self.order = zero_ints(size), zero_ints(size)
        self.value, self.key, self.work = zero_floats(size), zero_floats(size), 0.0
        # A record of this many samples on each side is trusted.
        self.reliable = 0.0

    def choose(self, allowance: float) -> int:
        """Trials may take `work` up to the allowance. They may tighten the node, or prune it."""
        self.rank()
        best, idle, is_saved = -1.0, 0, False
        for rank in range(self.count):
            j, x = self.candidate[self.order[rank]], self.value[self.order[rank]]
            down = self.pseudocosts.of(2 * j + 1) * (x - floor(x))
            up = self.pseudocosts.of(2 * j) * (ceil(x) - x)
            if self.work < allowance and self.count > 1 and not self.is_reliable(j):
                if not is_saved:
                    self.checkpoint.save()
                    is_saved = True
                down = self.try_side(2 * j + 1, -floor(x), x - floor(x))
                up = self.try_side(2 * j, ceil(x), ceil(x) - x) if down < INFINITY else 0.0
                if down == INFINITY:
                    return TIGHTENED if self.domain.tighten(2 * j, ceil(x), UNEXPLAINED) else PRUNED
                if up == INFINITY:
                    holds = self.domain.tighten(2 * j + 1, -floor(x), UNEXPLAINED)
                    return TIGHTENED if holds else PRUNED
            idle += 1
            if (score := self.score(j, down, up)) > best:
                best, idle, self.column, self.point = score, 0, j, x
                self.down_gain, self.up_gain = down, up
            if idle >= LOOKAHEAD:
                break
        self.rise -= min(self.down_gain, self.up_gain, self.rise)
        return CHOSEN

    def rank(self) -> None:
        self.count, self.objective = 0, self.relaxation.objective
        self.rise = self.involvement = 0.0
        # One that can be rounded for free raises no bound, and is left out if there is another.
        for k in range(self.relaxation.fractional_count):
            j = self.candidate[self.count] = self.relaxation.fractional[k]
            self.count += self.relaxation.free_side(j) < 0
        if self.count == 0:
            self.count = self.relaxation.fractional_count
            for k in range(self.count):
                self.candidate[k] = self.relaxation.fractional[k]
        for k in range(self.count):
            j = self.candidate[k]
            self.value[k], self.order[k] = self.relaxation.x[j], k
            involvement = (
                self.conflict_analysis.involvement[2 * j]
                + self.conflict_analysis.involvement[2 * j + 1]
            )
            self.involvement += involvement / self.count
        for k in range(self.count):
            j, x = self.candidate[k], self.value[k]
            down = self.pseudocosts.of(2 * j + 1) * (x - floor(x))
            up = self.pseudocosts.of(2 * j) * (ceil(x) - x)
            self.rise += min(down, up)
            self.key[k] = -self.score(j, down, up) - TIE * (x - floor(x)) * (ceil(x) - x)
        sort_by(self.key, self.order, self.count)
        self.domain.work += 60.0 * self.count

    def score(self, column: cython.int, down: float, up: float) -> float:
        unit = max(self.pseudocosts.mean(), TIE * self.relaxation.objective_scale)
        low, high = 2 * column + 1, 2 * column
        involvement = (
            self.conflict_analysis.involvement[low] + self.conflict_analysis.involvement[high]
        )
        inferences = self.pseudocosts.inferences_of(low) * self.pseudocosts.inferences_of(high)
        failures = self.pseudocosts.failure_rate(low) * self.pseudocosts.failure_rate(high)
        return (
            _squashed(max(down / unit, LEAST_GAIN) * max(up / unit, LEAST_GAIN))
            + CONFLICT_WEIGHT * _squashed(involvement / max(self.involvement, TINY))
            + INFERENCE_WEIGHT * (_squashed(inferences) + _squashed(failures))
        )

    def is_reliable(self, column: cython.int) -> bool:
        return (
            min(self.pseudocosts.samples[2 * column], self.pseudocosts.samples[2 * column + 1])
            >= self.reliable
        )

    def try_side(self, side: cython.int, value: float, distance: float) -> float:
        """The gain in the objective, which is infinite only if that branch is proved empty."""
        started, size, gain = self.domain.budget.work, self.domain.size, INFINITY
        if self.domain.tighten(side, value, DECIDED) and self.domain.propagate():
            self.pseudocosts.note_try(side, self.domain.size - size)
            result = self.relaxation.estimate(self.candidates.cutoff, STRONG_BRANCHING_PIVOTS)
            if result == CUT_OFF:
                self.conflict_analysis.learn_from_surrogate(self.relaxation.surrogate)
            else:
                gain = (
                    0.0
                    if result == FAILED
                    else max(self.relaxation.objective - self.objective, 0.0)
                )
                self.pseudocosts.note_gain(side, gain / distance)
            if result == SOLVED:
                self.relaxation.read_point()
                self.candidates.offer_point(self.relaxation)
        else:
            self.pseudocosts.note_try(side, self.domain.size - size)
            self.conflict_analysis.learn_from_failure()
        if gain == INFINITY:
            self.pseudocosts.note_failure(side)
        self.checkpoint.restore()
        self.work += self.domain.budget.work - started
        return gain

    def prefers_up(self) -> bool:
        """Which child to plunge into: mostly the one that implies more, and so ends sooner."""
        j, part = self.column, self.point - floor(self.point)
        up = part * (self.pseudocosts.inferences_of(2 * j) + 0.1)
        return 3 * up >= (1 - part) * (self.pseudocosts.inferences_of(2 * j + 1) + 0.1)

    def choose_beside(self, side: cython.int, value: float) -> None:
        """Split a column between this whole value and the next one that raises the side."""
        self.column, self.point = side >> 1, value - 0.5 if side & 1 else value + 0.5
        self.down_gain = self.up_gain = self.rise = 0.0

    def choose_unfixed(self) -> bool:
        """For a point that is all but whole, or none at all. False if every integer is fixed."""
        self.column, best = self.candidates.side_to_raise(self.relaxation.x) >> 1, -1.0
        for k in range(self.domain.integers.shape[0] if self.column < 0 else 0):
            j = self.domain.integers[k]
            x = self.relaxation.x[j]
            if width(self.domain.bound, j) > 0 and fabs(x - floor(x + 0.5)) > best:
                self.column, best = j, fabs(x - floor(x + 0.5))
        if self.column < 0:
            return False
        lower, upper = self.domain.bound[2 * self.column], -self.domain.bound[2 * self.column + 1]
        below = min(max(floor(self.relaxation.x[self.column]), lower), upper - 1)
        self.choose_beside(2 * self.column, below)
        return True


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _squashed(multiple: float) -> float:
    return multiple / (1 + multiple)
