"""The loop of `sweep`: when to propose, when to suspect a ray, and when to give up.

All three go by counts of steps and never by the clock, so that every run gives the same answer.
"""

import math
from collections.abc import Iterator

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.methods.sweep.sweeper import Sweeper
from pyomo_surrogate.core.methods.sweep.working_set import VARIABLE_WORK

# A few tenths of a second: the most work between two proposals.
PROPOSAL_WORK = 120_000_000
# Moving the anchor costs as much as this many steps on all variables.
ANCHOR_STEPS = 25
# What calls from Python add to a step on average, in entries of the matrix.
STEP_OVERHEAD = 3000
# The estimated error is of the scaled problem, so the verifier may be content this much sooner.
EARLY_FACTOR = 10.0
# After a proposal in vain the error must fall to this share, which then relaxes at each anchor.
NEXT_ERROR_SHARE, RELAXATION = 0.3, 1.3
# Rays are sought from this step on, and again each time that the steps have grown by the factor.
FIRST_RAYS, RAY_SPACING = 256, 1.25
# A sweep has stalled when its error has not halved for this many steps,
PATIENCE = 200_000
# nor for this many times the steps that it took to get there.
PATIENCE_FACTOR = 3
# Below this error only rounding is left, and the second rule is enough.
LEAST_REAL_ERROR = 1e-14


class ErrorTrend:
    """Judges the estimated errors of the anchors."""

    def __init__(self, tolerance: float) -> None:
        self._loosest = self._bar = EARLY_FACTOR * tolerance
        self._best, self._best_step = math.inf, 0
        self.may_be_optimal = self.improving = self.stalled = False

    def note(self, error: float, step: int) -> None:
        self.improving = error < self._best / 2
        if self.improving:
            self._best, self._best_step = error, step
        patience = max(
            PATIENCE_FACTOR * self._best_step, PATIENCE * (self._best > LEAST_REAL_ERROR)
        )
        self.stalled = not 0 < error < math.inf or step - self._best_step > patience
        self.may_be_optimal = self.stalled or error <= self._bar
        relaxed = min(RELAXATION * self._bar, self._loosest)
        self._bar = NEXT_ERROR_SHARE * error if self.may_be_optimal else relaxed


def step_work(matrix: SparseMatrix) -> int:
    """The cost of a step on all variables, in entries of the matrix."""
    return matrix.nonzeros + VARIABLE_WORK * sum(matrix.shape) + STEP_OVERHEAD


def sweep(task: Task) -> Iterator[Proposal]:
    sweeper = Sweeper(task.lp, task.start, task.options.threads)
    trend, next_rays = ErrorTrend(task.options.tolerance), float(FIRST_RAYS)
    if task.options.trace:
        yield Proposal("sweep", sweeper.point(), 0, 0.0)
    while not trend.stalled:
        if not (allowed := task.budget.allowance(PROPOSAL_WORK // sweeper.working.work + 1)):
            return
        earlier = sweeper.anchor
        steps = sweeper.advance(allowed)
        work = steps * (sweeper.working.work + STEP_OVERHEAD)
        may_be_optimal, rays = False, None
        if sweeper.anchor is not earlier:
            trend.note(sweeper.anchor.error(), sweeper.steps)
            may_be_optimal = trend.may_be_optimal
            work += ANCHOR_STEPS * step_work(task.lp.matrix)
            if not trend.improving and sweeper.steps >= next_rays:
                rays, next_rays = sweeper.anchor.rays_since(earlier), RAY_SPACING * sweeper.steps
        yield Proposal(
            "sweep", sweeper.point(), steps, sweeper.distance, may_be_optimal, rays, work=work
        )
