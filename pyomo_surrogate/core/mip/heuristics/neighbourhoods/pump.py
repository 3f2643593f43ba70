"""Pump towards a whole point, and search around the integers that are left fractional."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.mip.heuristics.heuristic import HeuristicCall, Timing
from pyomo_surrogate.core.mip.heuristics.kernels.growing import grow
from pyomo_surrogate.core.mip.heuristics.kernels.pumping import pumped_points
from pyomo_surrogate.core.mip.heuristics.neighbourhoods.neighbourhood import (
    Neighbourhood,
    free_integers,
    with_fixed,
)
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.worker import Worker
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tolerances import NEAR

# To make a share of the fractional integers whole counts as closing this multiple of it of a gap.
GAIN_SHARE = 0.1
# The search gets this multiple of the pump's work.
SEARCH_FACTOR = 2


class Pump(Neighbourhood):
    """It goes on from call to call, until a restart."""

    name = "feasibility pump"
    timing = Timing.IMPROVEMENT
    share, first_fixed = 4.0, 0.9

    def __init__(self) -> None:
        super().__init__()
        self._worker: Worker | None = None
        self._has_failed = False
        # The fewest fractional integers of any point.
        self._fewest: int | None = None

    def is_due(self, call: HeuristicCall) -> bool:
        return call.lacks_a_solution and not self._has_failed

    def run(self, call: HeuristicCall) -> bool:
        lp, most_work = call.worker.problem.lp, call.allowance(0.0)
        if (x := self._pump(call, most_work)) is None:
            return False
        self._x, count = x, int(_is_fractional(lp, x).sum())
        if self._fewest and count < self._fewest:
            self.gain += GAIN_SHARE * (1 - count / self._fewest)
        self._fewest = min(count, self._fewest or count)
        if count > (1 - self._fixed.share) * lp.whole.sum():
            return False
        return super().run(replace(call, most_work=SEARCH_FACTOR * most_work))

    def _pump(self, call: HeuristicCall, most_work: float) -> FloatArray | None:
        """The point with the fewest fractional integers, if a round has ended."""
        worker, lp, budget = call.worker, call.worker.problem.lp, call.worker.state.budget
        if worker is not self._worker:
            basis, x = worker.vertex
            start = x, basis[: lp.columns + lp.rows]
            self._points = pumped_points(worker.remainder().lp, *start, budget, call.history.random)
        self._worker, last_work = worker, budget.work + most_work
        best, fewest = None, np.inf
        for point in self._points:
            if point is not None and (count := _is_fractional(lp, point).sum()) < fewest:
                best, fewest = point, count
            if not fewest or budget.work >= last_work:
                return best
        self._has_failed = True
        return best

    def subproblem(self, worker: Worker, fixed_share: float, random: Generator) -> Subproblem:
        """Half of the time, only the columns that the point uses lead on."""
        problem, x = worker.remainder(), self._x
        lp, is_fractional = problem.lp, _is_fractional(problem.lp, x)
        seeds = np.argsort(random.random(lp.columns) - is_fractional)
        leads_on = (np.abs(x - np.clip(0.0, lp.lower, lp.upper)) > NEAR) | (random.random() < 0.5)
        wanted = int((1 - fixed_share) * len(free_integers(lp))) + 1
        is_free = grow(lp, seeds, leads_on, wanted, random, is_fractional.sum()) | is_fractional
        return replace(problem, lp=with_fixed(lp, lp.whole & ~is_free, x))


def _is_fractional(lp: Problem, x: FloatArray) -> BoolArray:
    return lp.whole & (np.abs(x - np.round(x)) > NEAR)
