"""The time and the steps that a solve may still spend."""

import math
import sys
from time import perf_counter


class OutOfTime(Exception):
    """Unwinds a stage at the time limit. It never leaves the core."""


class OutOfSteps(Exception):
    """Unwinds a search at the iteration limit. It never leaves the core."""


class Budget:
    def __init__(self, seconds: float | None = None, steps: int | None = None) -> None:
        self.started = perf_counter()
        self.deadline = math.inf if seconds is None else self.started + seconds
        self.step_limit = sys.maxsize if steps is None else min(steps, sys.maxsize)
        self.steps = 0
        # The most steps between two proposals; a trace lowers it to see single steps.
        self.stride = sys.maxsize

    @property
    def elapsed(self) -> float:
        return perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - perf_counter(), 0.0)

    @property
    def time_limit(self) -> float | None:
        """The option that keeps a further solve to this deadline."""
        return self.seconds_left if self.deadline < math.inf else None

    def allowance(self, wanted: int) -> int:
        """How many of `wanted` steps a method may take before its next proposal."""
        return min(wanted, self.stride, self.step_limit - self.steps)

    def check(self) -> None:
        self.check_time()
        if self.steps >= self.step_limit:
            raise OutOfSteps

    def check_time(self) -> None:
        """Raise OutOfTime past the deadline. Being Python, this call also lets Ctrl-C through."""
        if perf_counter() >= self.deadline:
            raise OutOfTime
