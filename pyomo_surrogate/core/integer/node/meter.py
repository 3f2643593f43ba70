# cython: infer_types=True
"""The work of a whole search, its smaller searches included."""

import sys
from collections.abc import Callable

import cython

# A few hundredths of a second.
WORK_PER_LOOK = cython.declare(cython.double, 2e7)


class Meter:
    """Every so often it calls `look`, which may raise to end the search."""

    def __init__(self, look: Callable[[], None]) -> None:
        self.look, self.next_look = look, WORK_PER_LOOK
        self.work, self.pivots, self.pivot_limit = 0.0, 0, sys.maxsize

    def spend(self, work: float) -> int:
        self.work += work
        if self.work >= self.next_look or self.pivots >= self.pivot_limit:
            self.next_look = self.work + WORK_PER_LOOK
            with cython.gil:
                self.look()
        return 0
