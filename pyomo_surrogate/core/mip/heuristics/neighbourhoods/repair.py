"""Repair a point that breaks rows: sub-MIPs around those rows minimise by how much it does.

It follows the feasibility half of alternating criteria search (Munguía and others 2018).
"""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.mip.constraints.sets import Formulation
from pyomo_surrogate.core.mip.heuristics.heuristic import Heuristic, HeuristicCall, Timing
from pyomo_surrogate.core.mip.heuristics.kernels.feasibility_jump import least_broken
from pyomo_surrogate.core.mip.heuristics.kernels.growing import grow
from pyomo_surrogate.core.mip.heuristics.neighbourhoods.neighbourhood import (
    FixedShare,
    free_integers,
    with_fixed,
)
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.state import SearchState
from pyomo_surrogate.core.mip.sub_mip import solve_sub_mip
from pyomo_surrogate.core.mip.worker import Worker
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tolerances import NEAR

FIRST_FIXED = 0.9
# A call that mends less than this share of the misses is idle.
LEAST_GAIN = 1e-3
# After so many in a row it starts from another point.
MOST_IDLE_CALLS = 25
# To mend a share of the misses counts as closing this multiple of that share of a gap.
GAIN_SHARE = 0.3


class Repair(Heuristic):
    name = "repair"
    timing = Timing.IMPROVEMENT
    is_large = True
    share = 4.0

    def __init__(self) -> None:
        super().__init__()
        self._worker: Worker | None = None
        self._fixed, self._idle_calls = FixedShare(FIRST_FIXED), 0
        # The least that any point has missed by.
        self._least = np.inf

    def is_due(self, call: HeuristicCall) -> bool:
        return call.lacks_a_solution

    def run(self, call: HeuristicCall) -> bool:
        worker, lp, most_work = call.worker, call.worker.remainder().lp, call.allowance(0.0)
        if worker is not self._worker or self._idle_calls >= MOST_IDLE_CALLS:
            self._x = least_broken(lp, worker.domain, worker.x, most_work, self.statistics.calls)
            self._worker, self._idle_calls = worker, 0
        self._x = np.clip(self._x, lp.lower, lp.upper)
        if before := float(np.abs(misses := _misses(lp, self._x)).sum()):
            self._mend(lp, misses, call)
        left = float(np.abs(_misses(lp, self._x)).sum())
        self._idle_calls = 0 if left < (1 - LEAST_GAIN) * before else self._idle_calls + 1
        if 0 < left < (least := min(self._least, before)):
            self.gain, self._least = self.gain + GAIN_SHARE * (1 - left / least), left
        if not left:
            worker.gate.submit(self._x, must_solve=True)
            self._idle_calls = MOST_IDLE_CALLS
        return False

    def _mend(self, lp: Problem, misses: FloatArray, call: HeuristicCall) -> None:
        elastic = _around_slacks(_with_slacks(lp, misses), self._x, self._fixed.share, call)
        problem = Subproblem(elastic, Formulation(elastic, elastic, None, []))
        state = SearchState(elastic, call.worker.state.context.inner("vertex"))
        most_work, started = call.allowance(0.0), state.budget.work
        found, bound = solve_sub_mip(problem, state, call.worker.settings, most_work)
        is_solved = bound >= (1 - LEAST_GAIN) * found.objective
        self._fixed.adapt(is_solved and state.budget.work - started < most_work, has_improved=False)
        if found.x is not None and found.objective <= np.abs(misses).sum() + NEAR:
            self._x = found.x[: lp.columns]


def _misses(lp: Problem, x: FloatArray) -> FloatArray:
    """What each row lacks, in units of its largest entry."""
    activity = lp.matrix @ x
    misses = np.clip(activity, lp.row_lower, lp.row_upper) - activity
    return np.divide(
        misses, lp.matrix.largest_in_rows(), where=np.abs(misses) > NEAR, out=0 * misses
    )


def _with_slacks(lp: Problem, misses: FloatArray) -> Problem:
    """With a column for each broken row. These alone have a cost."""
    count = len(rows := np.flatnonzero(misses))
    entries = np.sign(misses[rows]) * lp.matrix.largest_in_rows()[rows]
    slacks = SparseMatrix.from_entries(rows, np.arange(count), entries, (lp.rows, count))
    wider = lp.with_more_columns(np.zeros(count), np.full(count, np.inf), np.zeros(count, bool))
    cost = np.append(np.zeros(lp.columns), np.ones(count))
    return replace(wider, matrix=SparseMatrix.hstack(lp.matrix, slacks), cost=cost, offset=0.0)


def _around_slacks(lp: Problem, x: FloatArray, fixed_share: float, call: HeuristicCall) -> Problem:
    """x lacks the slacks. Half of the time, only the columns that it uses lead on."""
    random, slacks = call.history.random, lp.columns - len(x)
    seeds = np.append(len(x) + random.permutation(slacks), random.permutation(len(x)))
    x, wanted = np.append(x, np.ones(slacks)), int((1 - fixed_share) * len(free_integers(lp))) + 1
    leads_on = (x != np.clip(0.0, lp.lower, lp.upper)) | (random.random() < 0.5)
    return with_fixed(lp, lp.whole & ~grow(lp, seeds, leads_on, wanted, random), x)
