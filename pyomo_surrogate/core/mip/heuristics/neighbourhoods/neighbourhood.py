"""What all neighbourhoods share: the sub-MIP, and a size that follows how the last ones went."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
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
# Two values agree if they differ by less.
AGREEMENT = 1e-4


class Neighbourhood(Heuristic):
    is_large = True
    first_fixed: ClassVar[float] = FIRST_FIXED

    def __init__(self) -> None:
        super().__init__()
        self._fixed_share, self._tries = self.first_fixed, 0

    @abstractmethod
    def subproblem(self, worker: Worker, fixed_share: float, random: Generator) -> Subproblem:
        """With about this share of the free integers fixed."""

    def run(self, call: HeuristicCall) -> bool:
        worker, state, most_work = call.worker, call.worker.state, call.allowance(ROOT_SHARE)
        if worker.fixed_share == 1:
            return True
        problem = self.subproblem(worker, self._fixed_share, call.history.random)
        found, bound = solve_sub_mip(problem, state, worker.settings, most_work)
        has_improved = found is not state.incumbent
        state.adopt(found, self.name)
        self._tries += 1
        pace = LEAST_PACE + FIRST_PACE / self._tries
        if bound < state.target():
            self._fixed_share += pace * (1 - self._fixed_share)
        elif not has_improved:
            self._fixed_share = max(1 - (1 - self._fixed_share) / (1 - pace), LEAST_FIXED)
        call.history.failures = 0 if has_improved else call.history.failures + 1
        return True


def free_integers(lp: Problem) -> IndexArray:
    return np.flatnonzero(lp.whole & (lp.lower < lp.upper))


def nearest_first(integers: IndexArray, distance: FloatArray, random: Generator) -> IndexArray:
    return integers[np.argsort((distance + NEAR) * random.uniform(0.5, 1, len(distance)))]
