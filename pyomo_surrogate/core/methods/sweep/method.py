"""The loop of `sweep`: when to move the anchor, when to propose, and when to give up.

All three go by counts of steps and never by the clock, so that every run gives the same answer.
"""

import math
from collections.abc import Iterator
from time import perf_counter

from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.methods.sweep.iterate import Iterate
from pyomo_surrogate.core.methods.sweep.metric import Metric
from pyomo_surrogate.core.methods.sweep.signs import estimate_error, suspect_rays
from pyomo_surrogate.core.methods.sweep.team import Team, useful_threads

# Steps between two looks at the distance; a look costs about one step.
ROUND = 64
# The anchor moves when the distance has fallen to the first share of its first value, or to the
# second and rises again, or when it has stood for the third share of all steps (as in cuPDLPx).
AMPLE_FALL, SOME_FALL, LONGEST_STAND = 0.2, 0.5, 0.36

# Work is counted in entries of the matrix; updating a row or column costs about this many.
LINE_WORK = 2
# About a tenth of a second: the most work between two proposals.
PROPOSAL_WORK = 30_000_000
# About half a millisecond: less work than this would not repay the Python around a review.
REVIEW_WORK = 200_000
# The estimate is of the scaled problem, so the verifier may be content this much sooner.
PROMISE = 100.0
# A sweep has stalled when its error has not halved for this many steps,
PATIENCE = 200_000
# nor for this many times the steps that it took to get there.
PATIENCE_FACTOR = 3


class Sweeper:
    """Takes the steps and moves the anchor. Its path does not depend on where it is paused."""

    def __init__(self, task: Task) -> None:
        lp = task.lp
        self.work = lp.matrix.nonzeros + LINE_WORK * (lp.rows + lp.columns) + 1
        self.iterate = Iterate(lp, task.start)
        self.steps = 0
        self.distance = math.inf
        self._metric = Metric(self.iterate)
        self._team = Team(useful_threads(self.work, task.options.threads))
        self._first = self._previous = math.inf

    def advance(self, steps: int) -> None:
        iterate, end = self.iterate, self.steps + steps
        while self.steps < end:
            if self.steps % ROUND == 0 and self.steps and self._anchor_is_stale():
                self._metric.adapt()
                iterate.move_anchor()
            count = min(end - self.steps, ROUND - self.steps % ROUND) if iterate.age else 1
            started = perf_counter()
            self.distance = iterate.advance(count, self._team.threads)
            self._team.note(count, perf_counter() - started)
            self.steps += count
            if iterate.age == 1:
                self._first, self._previous = self.distance, math.inf

    def _anchor_is_stale(self) -> bool:
        previous, self._previous = self._previous, self.distance
        return (
            self.distance <= AMPLE_FALL * self._first
            or previous < self.distance <= SOME_FALL * self._first
            or self.iterate.age >= LONGEST_STAND * self.steps
        )


def sweep(task: Task) -> Iterator[Proposal]:
    sweeper = Sweeper(task)
    iterate = sweeper.iterate
    longest = max(PROPOSAL_WORK // sweeper.work, 1)
    shortest = min(max(REVIEW_WORK // sweeper.work, 4 * ROUND), 16 * ROUND)
    next_review, next_rays = ROUND, 4 * ROUND
    best, best_step = math.inf, 0
    while steps := task.budget.allowance(min(longest, next_review - sweeper.steps)):
        sweeper.advance(steps)
        point, rays, promising, stalled = iterate.point(), None, False, False
        if sweeper.steps == next_review:
            next_review += max(shortest, sweeper.steps // 32) // ROUND * ROUND
            error = estimate_error(iterate)
            if error < best / 2:
                best, best_step = error, sweeper.steps
            waited = sweeper.steps - best_step
            stalled = not 0 < error < math.inf or waited > max(
                PATIENCE, PATIENCE_FACTOR * best_step
            )
            promising = stalled or error <= PROMISE * task.options.tolerance
            if waited and sweeper.steps >= next_rays:
                next_rays = sweeper.steps * 5 // 4
                rays = suspect_rays(task.lp, point, iterate.last_move())
        yield Proposal("sweep", point, steps, sweeper.distance, promising, rays)
        if stalled:
            return
