# cython: infer_types=True
"""The work of a whole search, its smaller searches included."""

import sys
from collections.abc import Callable

import cython

# A few hundredths of a second.
WORK_PER_CHECK = cython.declare(cython.double, 2e7)


class Meter:
    """Every so often it calls `look`, which may raise to end the search."""

    def __init__(self, look: Callable[[], None]) -> None:
        self.look, self.next_check = look, WORK_PER_CHECK
        self.work, self.pivots, self.pivot_limit = 0.0, 0, sys.maxsize

    def spend(self, work: float) -> int:
        self.work += work
        if self.work >= self.next_check or self.pivots >= self.pivot_limit:
            self.next_check = self.work + WORK_PER_CHECK
            with cython.gil:
                self.look()
        return 0
