"""`auto`: `sweep` for as long as it is cheap beside `newton`, and then `newton` from there.

Only on a few shapes do pivots get a try before them. The share of each goes by counted work
and never by the clock, so every run gives the same answer.
"""

from collections.abc import Iterator
from dataclasses import replace

from pyomo_surrogate.core.linalg.ordering.symbolic import TooDear
from pyomo_surrogate.core.methods.easy_pivots import easy_pivots
from pyomo_surrogate.core.methods.newton import effort, newton
from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.methods.sweep import step_work, sweep

# Sweeps go on until they have cost this share of what `newton` would still cost.
SWEEP_SHARE = 0.6
# Where a Newton step costs fewer sweeps than this, sweeps seldom save what they cost.
CHEAP_STEP = 150
# Where it costs more than this, even laying out its factor can wait.
DEAR_STEP = 4000
# The right digits that sweeps need in all, and the fewest that they are taken to lack.
FINAL_DIGITS, LEAST_DIGITS = 9, 3


def auto(task: Task) -> Iterator[Proposal]:
    yield from easy_pivots(task)
    matrix, one_sweep = task.lp.matrix, step_work(task.lp.matrix)
    try:
        layout = task.cache.layout(matrix, task.budget, DEAR_STEP * one_sweep / effort.OPERATION)
        one_step = effort.step_work(matrix, layout)
    except (TooDear, MemoryError):
        one_step = DEAR_STEP * one_sweep
    if one_step >= CHEAP_STEP * one_sweep:
        for proposal in _sweep_while_cheap(task, one_step):
            yield proposal
            task = replace(task, start=proposal.point)
    try:
        yield from newton(task)
    except (TooDear, MemoryError):
        task.cache.release_factor()
        yield from sweep(task)


def _sweep_while_cheap(task: Task, one_step: float) -> Iterator[Proposal]:
    spent, next_check = 0.0, SWEEP_SHARE * effort.FEWEST_STEPS
    for proposal in sweep(task):
        yield proposal
        spent += proposal.work / one_step
        if spent >= next_check:
            if _should_hand_over(effort.right_digits(task.lp, proposal.point), spent):
                return
            next_check = spent + SWEEP_SHARE


def _should_hand_over(digits: float, spent: float) -> bool:
    """`spent` is in Newton steps. Sweeps go on if at their pace so far they would finish first."""
    steps = effort.steps_from(digits)
    is_slower = max(FINAL_DIGITS - digits, LEAST_DIGITS) * spent >= steps * digits
    return is_slower and spent >= SWEEP_SHARE * steps
