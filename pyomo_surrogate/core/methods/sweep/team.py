"""How many threads take the next steps. The choice changes their speed, never their result."""

import math
from time import perf_counter

from pyomo_surrogate.core.methods.sweep.working_set import WorkingSet
from pyomo_surrogate.core.runtime.machine.crew import Crew, thread_limit

# The work in a step that repays waking a thread twice.
WORK_PER_THREAD = 15_000
# Steps alone that measure the pace of one thread. The fastest counts, since a cold cache or another
# process slows some. A thread's own clock will not do: on Windows it ticks by 15.6 ms.
SAMPLE_STEPS = 4
# The most steps on threads between two looks at the clock.
LONGEST_SPELL = 16
# Seconds that threads may lose before they are sent away: at first, and after a good spell.
LEAST_CREDIT, MOST_CREDIT = 0.001, 0.02
# They stay away for this many times their loss, which bounds what busy cores can cost.
PENALTY = 30

ALONE = Crew()


class Team:
    """Uses threads only while they beat one: on busy cores, every step waits for the slowest."""

    def __init__(self, most: int | None) -> None:
        self._most, self._crew = thread_limit(most), ALONE
        self._timed_work, self._samples, self._pace_alone = 0, 0, math.inf
        self._credit, self._away = LEAST_CREDIT, 0.0
        # Spells start short, since one step on busy cores can cost several time slices.
        self._spell = 1

    def run(self, working: WorkingSet, age: int, steps: int) -> None:
        """Take the steps, and record the last."""
        threads = min(self._most, working.work // WORK_PER_THREAD)
        if threads <= 1:
            working.stepper.run(age, steps, ALONE, True)
            return
        while steps:
            taken = self._run_spell(working, age, steps, threads)
            age, steps = age + taken, steps - taken

    def _run_spell(self, working: WorkingSet, age: int, steps: int, threads: int) -> int:
        if self._timed_work != working.work:
            self._timed_work, self._samples, self._pace_alone = working.work, 0, math.inf
        if self._away > 0 or self._samples < SAMPLE_STEPS:
            count, started = 1 if self._samples < SAMPLE_STEPS else steps, perf_counter()
            working.stepper.run(age, count, ALONE, count == steps)
            seconds = perf_counter() - started
            self._away -= seconds
            self._samples += 1
            self._pace_alone = min(self._pace_alone, seconds / count)
            return count
        if self._crew.size != threads:
            self._crew = Crew(threads)
        count, started = min(steps, self._spell), perf_counter()
        working.stepper.run(age, count, self._crew, count == steps)
        gain = count * self._pace_alone - (perf_counter() - started)
        self._credit, self._spell = (
            min(self._credit + gain, MOST_CREDIT),
            min(2 * self._spell, LONGEST_SPELL),
        )
        if self._credit < 0:
            self._away = PENALTY * (LEAST_CREDIT - self._credit)
            self._credit, self._spell = LEAST_CREDIT, 1
        return count
