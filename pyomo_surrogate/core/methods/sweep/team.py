"""How many threads take the next steps. The choice changes their speed, never their result."""

import math
import os

# Entries of work in a step that repay waking a thread twice.
WORK_PER_THREAD = 30_000
# Products are bound by memory, so more threads than this seldom help unless asked for.
DEFAULT_THREADS = 8
# Having lost time on threads, work alone for this many times the loss before trying again.
PENALTY = 30

_forked = False


def _note_fork() -> None:
    global _forked
    _forked = True


# OpenMP's threads do not survive a fork, and the child would wait for them for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def useful_threads(work: int, most: int | None) -> int:
    if _forked or work < 2 * WORK_PER_THREAD:
        return 1
    return min(work // WORK_PER_THREAD, most or DEFAULT_THREADS, _cores())


class Team:
    """Uses its threads only while they beat one: on busy cores each step waits for the slowest."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._pace_alone = math.inf
        # Seconds to work alone before the next try. The first steps measure the pace alone.
        self._wait = math.ulp(0.0)

    @property
    def threads(self) -> int:
        return 1 if self._wait > 0 else self._size

    def note(self, steps: int, seconds: float) -> None:
        """Learn from steps that were just taken on `threads` threads."""
        if self.threads == 1:
            self._pace_alone = seconds / steps
            self._wait -= seconds
        else:
            self._wait = PENALTY * (seconds - steps * self._pace_alone)
