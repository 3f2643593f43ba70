"""The order in which the rules are tried, and when to stop."""

from collections.abc import Sequence
from types import ModuleType

import numpy as np

from pyomo_surrogate.core.budget import Budget
from pyomo_surrogate.core.presolve.reduction import Reduction
from pyomo_surrogate.core.presolve.rules import (
    doubleton_row,
    dual_fixing,
    fixed_column,
    free_column,
    parallel_columns,
    parallel_rows,
    redundant_row,
    singleton_row,
    slack_column,
)
from pyomo_surrogate.core.presolve.tape import Tape
from pyomo_surrogate.core.presolve.workspace import Workspace
from pyomo_surrogate.core.problem import LinearProgram

# These look only at what has changed, and run until they find nothing.
QUICK_RULES = (singleton_row, fixed_column, redundant_row, dual_fixing, slack_column, doubleton_row)
# These read much of the matrix each time.
THOROUGH_RULES = (parallel_rows, parallel_columns, free_column)
# Limits on the rounds keep the work linear, however long a chain of reductions is.
QUICK_ROUNDS = 12
THOROUGH_ROUNDS = 4
# Another thorough round is worth its time if the last removed this share of the rows and columns.
WORTHWHILE_SHARE = 0.02


def presolve(
    lp: LinearProgram,
    budget: Budget,
    quick: Sequence[ModuleType] = QUICK_RULES,
    thorough: Sequence[ModuleType] = THOROUGH_RULES,
) -> Reduction:
    """Reduce a problem whose bounds are not crossed. The result has the same status and optimum."""
    work = Workspace(lp)
    last_run: dict[ModuleType, int] = {}

    def run(rules: Sequence[ModuleType]) -> int:
        before = work.removed
        for rule in rules:
            budget.check_time()
            since, last_run[rule] = last_run.get(rule, 0), work.tick()
            rule.apply(work, since)
        return work.removed - before

    def settle() -> int:
        before = work.removed
        for _ in range(QUICK_ROUNDS):
            if not run(quick):
                break
        return work.removed - before

    settle()
    for _ in range(THOROUGH_ROUNDS):
        left = lp.rows + lp.columns - work.removed
        if run(thorough) + settle() <= WORTHWHILE_SHARE * left:
            break
    if work.removed:
        reduced, rows, columns = work.remainder()
        if not _has_overflowed(reduced):
            return Reduction(lp, reduced, rows, columns, work.tape)
    return Reduction(lp, lp, np.arange(lp.rows), np.arange(lp.columns), Tape(0, 0))


@np.errstate(all="ignore")
def _has_overflowed(lp: LinearProgram) -> bool:
    widths = np.concatenate((lp.upper - lp.lower, lp.row_upper - lp.row_lower))
    return not (
        (widths >= 0).all() and np.isfinite(lp.cost.sum() + lp.matrix.value.sum() + lp.offset)
    )
