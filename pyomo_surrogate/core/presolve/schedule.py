"""The order in which the rules are tried, and when to stop."""

from collections.abc import Sequence
from types import ModuleType

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

from pyomo_surrogate.core.presolve.reduction import Reduction
from pyomo_surrogate.core.presolve.remainder import fixed_values, remainder
from pyomo_surrogate.core.presolve.rules import (
    doubleton_row,
    dual_fixing,
    fixed_column,
    free_column,
    implied_row,
    merit_order,
    parallel_columns,
    parallel_rows,
    redundant_row,
    singleton_row,
    slack_column,
)
from pyomo_surrogate.core.presolve.tape import Tape
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget

# These are cheap, and run until they find nothing.
QUICK_RULES = (singleton_row, fixed_column, redundant_row, dual_fixing, slack_column, doubleton_row)
# These read more of the matrix around each change.
THOROUGH_RULES = (parallel_rows, parallel_columns, merit_order, implied_row, free_column)
# Of both kinds, those that keep every solution, and do nothing to a column but fix it.
PRIMAL_RULES = (singleton_row, fixed_column, redundant_row), (parallel_rows, implied_row)
# Limits on the rounds keep the work linear, however long a chain of reductions is.
QUICK_ROUNDS = 12
THOROUGH_ROUNDS = 6
# Another thorough round is worth its time if the last removed this share of the rows and columns.
WORTHWHILE_SHARE = 0.02
# Below this many nonzeros, the thorough rules but one cost a QP more than they save it.
SMALL_QP = 20_000


def presolve(
    lp: Problem,
    budget: Budget,
    quick: Sequence[ModuleType] = QUICK_RULES,
    thorough: Sequence[ModuleType] = THOROUGH_RULES,
) -> Reduction:
    """Reduce a problem whose bounds are not crossed. The result has the same status and optimum.

    A quadratic cost must have no squares.
    """
    work: Workspace = Workspace(lp)
    if _is_plain_small_qp(lp):
        thorough = [rule for rule in thorough if rule is parallel_rows]
    _settle(work, quick, budget)
    for _ in range(THOROUGH_ROUNDS):
        before = _size(work)
        _run(work, thorough, budget)
        _settle(work, quick, budget)
        if before - _size(work) <= WORTHWHILE_SHARE * before:
            break
    if _size(work) < work.rows + work.columns and (left := remainder(work, lp)):
        return Reduction(lp, *left, work.tape, fixed_values(work) if lp.quadratic else None)
    rows, columns = np.arange(lp.rows, dtype=np.int32), np.arange(lp.columns, dtype=np.int32)
    return Reduction(lp, lp, rows, columns, Tape(0, 0))


def _is_plain_small_qp(lp: Problem) -> bool:
    """Free columns without a square, such as the states of a control problem, must still go."""
    if lp.quadratic is None or lp.matrix.nonzeros >= SMALL_QP:
        return False
    is_free = np.isinf(lp.lower) & np.isinf(lp.upper)
    return not np.count_nonzero(is_free & ~lp.quadratic.is_quadratic)


@cython.cfunc
def _size(work: Workspace) -> cython.int:
    return work.rows_left + work.columns_left


@cython.cfunc
def _run(work: Workspace, rules: Sequence[ModuleType], budget: Budget) -> cython.void:
    budget.check_time()
    for rule in rules:
        rule.apply(work)


@cython.cfunc
def _settle(work: Workspace, rules: Sequence[ModuleType], budget: Budget) -> cython.void:
    for _ in range(QUICK_ROUNDS):
        before = _size(work)
        _run(work, rules, budget)
        if _size(work) == before:
            break
