"""The time, the steps and the counted work that a solve or a part of it may spend."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from time import perf_counter

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals

# Work between two checks of the clock by `spend`: a few hundredths of a second.
WORK_PER_CHECK = cython.declare(cython.double, 2e7)


class OutOfTime(Exception):
    """Unwinds a stage at the time limit. It never leaves the core."""


class OutOfSteps(Exception):
    """Unwinds a search at the iteration limit. It never leaves the core."""


class Budget:
    """Time and steps are the user's limits, and raise. Work is ours: choices go by it, not by the
    clock, and its user asks `has_work_left`.
    """

    def __init__(
        self, seconds: float | None = None, steps: int | None = None, started: float | None = None
    ) -> None:
        self.started = perf_counter() if started is None else started
        self.deadline = math.inf if seconds is None else self.started + seconds
        self.step_limit = sys.maxsize if steps is None else min(steps, sys.maxsize)
        self.steps, self.work, self.work_limit, self.next_check = 0, 0.0, math.inf, WORK_PER_CHECK
        # The most steps between two proposals; a trace lowers it to see single steps.
        self.stride = sys.maxsize
        # Called now and then during long work, so that the log goes on.
        self.heartbeat: Callable[[], None] | None = None
        self.parent: Budget

    def child(
        self, *, seconds: float | None = None, steps: int | None = None, work: float = math.inf
    ) -> Budget:
        """Within these limits and what is left here. Its `with` block charges this one for it."""
        child: Budget = Budget(seconds, steps)
        child.deadline = min(child.deadline, self.deadline)
        child.step_limit = min(child.step_limit, self.step_limit - self.steps)
        child.work_limit = min(work, self.work_limit - self.work)
        child.parent, child.stride, child.heartbeat = self, self.stride, self.heartbeat
        return child

    def __enter__(self) -> Budget:
        return self

    def __exit__(self, *exception: object) -> None:
        self.parent.work += self.work
        self.parent.steps += self.steps
        self.heartbeat = None

    @property
    def elapsed(self) -> float:
        return perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - perf_counter(), 0.0)

    @property
    def has_work_left(self) -> bool:
        return self.work < self.work_limit

    def allowance(self, wanted: int) -> int:
        """How many of `wanted` steps a method may take before its next proposal."""
        return min(wanted, self.stride, self.step_limit - self.steps)

    def spend(self, work: cython.double) -> cython.int:
        """Count the work, and every so often check the limits."""
        self.work += work
        if self.work >= self.next_check or self.steps >= self.step_limit:
            self.next_check = self.work + WORK_PER_CHECK
            with cython.gil:
                if self.heartbeat is not None:
                    self.heartbeat()
                self.check()
        return 0

    def check(self) -> None:
        self.check_time()
        if self.steps >= self.step_limit:
            raise OutOfSteps

    def check_time(self) -> None:
        """Raise OutOfTime past the deadline, and let Ctrl-C through."""
        PyErr_CheckSignals()
        if perf_counter() >= self.deadline:
            raise OutOfTime
