"""What all neighbourhoods share: the sub-MIP, and a size that follows how the last ones went."""

from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.mip.heuristics.heuristic import Heuristic, HeuristicCall
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.sub_mip import solve_sub_mip
from pyomo_surrogate.core.mip.worker import Worker
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tolerances import NEAR

# A sub-MIP at the root may take this share of the work so far.
ROOT_SHARE = 0.3
# The share of the free integers that is fixed at first, and at least.
FIRST_FIXED, LEAST_FIXED = 0.6, 0.2
# The share moves by the first of these each time, and by the second over the number of tries.
LEAST_PACE, FIRST_PACE = 0.15, 0.3
# In a long search, a sub-MIP that takes this multiple of its work counts as unfinished.
OVERRUN = 2
# Two values agree if they differ by less.
AGREEMENT = 1e-4


class FixedShare:
    """The share of the free integers to fix. It follows how the sub-MIPs went."""

    def __init__(self, share: float) -> None:
        self.share, self._tries = share, 0

    def adapt(self, has_finished: bool, has_improved: bool) -> None:
        self._tries += 1
        pace = LEAST_PACE + FIRST_PACE / self._tries
        if not has_finished:
            self.share += pace * (1 - self.share)
        elif not has_improved:
            self.share = max(1 - (1 - self.share) / (1 - pace), LEAST_FIXED)


class Neighbourhood(Heuristic):
    is_large = True
    first_fixed: ClassVar[float] = FIRST_FIXED

    def __init__(self) -> None:
        super().__init__()
        self._fixed = FixedShare(self.first_fixed)

    @abstractmethod
    def subproblem(self, worker: Worker, fixed_share: float, random: Generator) -> Subproblem:
        """With about this share of the free integers fixed."""

    def run(self, call: HeuristicCall) -> bool:
        worker, state, most_work = call.worker, call.worker.state, call.allowance(ROOT_SHARE)
        if worker.fixed_share == 1:
            return True
        problem = self.subproblem(worker, self._fixed.share, call.history.random)
        started = state.budget.work
        found, bound = solve_sub_mip(problem, state, worker.settings, most_work)
        has_improved = found is not state.incumbent
        state.adopt(found, self.name)
        # A root's first solve knows no limit on its work.
        has_overrun = call.history.is_long and state.budget.work - started > OVERRUN * most_work
        self._fixed.adapt(bound >= state.target() and not has_overrun, has_improved)
        call.history.failures = 0 if has_improved else call.history.failures + 1
        return True


def free_integers(lp: Problem) -> IndexArray:
    return np.flatnonzero(lp.whole & (lp.lower < lp.upper))


def with_fixed(lp: Problem, is_fixed: BoolArray, x: FloatArray) -> Problem:
    """These columns are at the whole values within their bounds that are nearest to x."""
    held = np.clip(np.round(x), lp.lower, lp.upper) + 0.0
    lower, upper = np.where(is_fixed, held, lp.lower), np.where(is_fixed, held, lp.upper)
    return replace(lp, lower=lower, upper=upper)


def nearest_first(integers: IndexArray, distance: FloatArray, random: Generator) -> IndexArray:
    return integers[np.argsort((distance + NEAR) * random.uniform(0.5, 1, len(distance)))]
