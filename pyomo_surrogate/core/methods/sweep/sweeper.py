"""The steps of a sweep, and when its anchor moves."""

import math

import numpy as np

from pyomo_surrogate.core.methods.sweep.anchor import Anchor
from pyomo_surrogate.core.methods.sweep.metric import Metric
from pyomo_surrogate.core.methods.sweep.screen import Screen
from pyomo_surrogate.core.methods.sweep.working_set import WorkingSet
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.runtime.machine.crew import Crew, thread_limit

# Steps between two measurements of the distance, each of which costs about one step.
ROUND = 64
# The anchor moves when the distance has fallen to this share of its first value,
AMPLE_FALL = 0.2
# or to this share and rises again,
SOME_FALL = 0.8
# or when it has stood for this share of all steps, since the metric adapts only when it moves.
LONGEST_STAND = 0.1
# With less work in a step than this, choosing the variables costs more than it saves.
SCREENED_WORK = 20_000
# The work in a step that repays waking a thread twice.
WORK_PER_THREAD = 15_000


class Sweeper:
    """Its path depends neither on where it is paused nor on the clock or the threads."""

    def __init__(self, lp: Problem, start: Point | None, threads: int | None) -> None:
        start = start or Point(np.zeros(lp.columns), np.zeros(lp.rows))
        self.anchor = Anchor(lp, Point(np.clip(start.x, lp.lower, lp.upper), start.y))
        self.working = WorkingSet(lp.matrix, np.ones(lp.columns + lp.rows, bool))
        self.working.start_from(self.anchor)
        self._metric, self._threads, self._crew = (
            Metric(lp, self.working),
            thread_limit(threads),
            Crew(),
        )
        self._screen = Screen(self.anchor) if self.working.work >= SCREENED_WORK else None
        # In all, and since the anchor moved.
        self.steps = self.age = 0
        self.distance = self._first = self._previous = math.inf

    def point(self) -> Point:
        """The last projection."""
        return self.anchor.point_at(self.working.displacement()) if self.age else self.anchor.point

    def advance(self, most: int) -> int:
        """Take up to `most` steps and return their number. It stops when the anchor moves."""
        if self.steps and not self.age:
            self._set_out()
        before = self.steps
        while left := before + most - self.steps:
            count = min(left, ROUND - self.steps % ROUND) if self.age else 1
            threads = max(min(self._threads, self.working.work // WORK_PER_THREAD), 1)
            if self._crew.size != threads:
                self._crew = Crew(threads)
            self.working.stepper.run(self.age, count, self._crew, True)
            self.distance = self.working.stepper.distance()
            self.steps, self.age = self.steps + count, self.age + count
            if self.age == 1:
                self._first, self._previous = self.distance, math.inf
            elif self.steps % ROUND == 0 and self._anchor_is_stale():
                self.anchor, self.age = Anchor(self.anchor.lp, self.point()), 0
                break
        return self.steps - before

    def _anchor_is_stale(self) -> bool:
        previous, self._previous = self._previous, self.distance
        return (
            self.distance <= AMPLE_FALL * self._first
            or previous < self.distance <= SOME_FALL * self._first
            or self.age >= LONGEST_STAND * self.steps
        )

    def _set_out(self) -> None:
        displacement = self.working.displacement()
        if self._screen:
            chosen = self._screen.choose(self.anchor, self.working.chosen)
            if chosen is not self.working.chosen:
                self.working = WorkingSet(self.anchor.lp.matrix, chosen)
        self._metric.adapt(self.working, displacement, self.distance)
        self.working.start_from(self.anchor)
