"""How many threads take the next steps. The choice changes their speed, never their result."""

import os
from time import perf_counter, thread_time

from pyomo_surrogate.core.methods.sweep.block import Block

# The work in a step that repays waking a thread twice.
WORK_PER_THREAD = 15_000
# Products are bound by memory, so more threads than this seldom help unless asked for.
DEFAULT_THREADS = 8
# Steps alone that measure the pace of one thread.
SAMPLE_STEPS = 4
# The most steps on threads between two looks at the clock.
LONGEST_SPELL = 16
# Seconds that threads may lose before they are sent away: at first, and after a good spell.
LEAST_CREDIT, MOST_CREDIT = 0.001, 0.02
# They stay away for this many times their loss, which bounds what busy cores can cost.
PENALTY = 30

_forked = False


def _note_fork() -> None:
    global _forked
    _forked = True


# OpenMP's threads do not survive a fork, and the child would wait for them for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def usable_cores() -> int:
    if _forked:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Team:
    """Uses threads only while they beat one: on busy cores, every step waits for the slowest."""

    def __init__(self, most: int | None) -> None:
        self._most = min(most or DEFAULT_THREADS, usable_cores())
        self._timed_work, self._pace_alone = 0, 0.0
        self._credit, self._away = LEAST_CREDIT, 0.0
        # Spells start short, since one step on busy cores can cost several time slices.
        self._spell = 1

    def run(self, block: Block, age: int, steps: int) -> None:
        """Take the steps, and record the last."""
        threads = min(self._most, block.work // WORK_PER_THREAD)
        if threads <= 1:
            block.stepper.run(age, steps, 1, True)
            return
        while steps:
            taken = self._run_spell(block, age, steps, threads)
            age, steps = age + taken, steps - taken

    def _run_spell(self, block: Block, age: int, steps: int, threads: int) -> int:
        if self._away > 0 or self._timed_work != block.work:
            count, started = steps if self._away > 0 else min(steps, SAMPLE_STEPS), thread_time()
            block.stepper.run(age, count, 1, count == steps)
            seconds = thread_time() - started
            self._away -= seconds
            # A block's very first step finds the cache cold.
            if count > 1:
                self._timed_work, self._pace_alone = block.work, seconds / count
            return count
        count, started = min(steps, self._spell), perf_counter()
        block.stepper.run(age, count, threads, count == steps)
        gain = count * self._pace_alone - (perf_counter() - started)
        self._credit, self._spell = (
            min(self._credit + gain, MOST_CREDIT),
            min(2 * self._spell, LONGEST_SPELL),
        )
        if self._credit < 0:
            self._away = PENALTY * (LEAST_CREDIT - self._credit)
            self._credit, self._spell = LEAST_CREDIT, 1
        return count
