"""RINS (Danna, Rothberg and Le Pape 2005): fix where the relaxation agrees with the incumbent."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pyomo_surrogate.core.mip.heuristics.heuristic import HeuristicCall, Timing
from pyomo_surrogate.core.mip.heuristics.neighbourhoods.neighbourhood import (
    AGREEMENT,
    FIRST_FIXED,
    Neighbourhood,
    free_integers,
    nearest_first,
    with_fixed,
)
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.worker import Worker

# As the fixed share falls, integers that agree are set free too, by this power of its fall.
FREEING = 0.3


class Rins(Neighbourhood):
    name = "RINS"
    timing = Timing.IMPROVEMENT

    def is_due(self, call: HeuristicCall) -> bool:
        return call.worker.candidates.has_best

    def subproblem(self, worker: Worker, fixed_share: float, random: Generator) -> Subproblem:
        problem, best = worker.remainder(), np.round(worker.candidates.best)
        lp, integers = problem.lp, free_integers(problem.lp)
        distance = np.abs(worker.x - best)[integers]
        agreeing = np.count_nonzero(distance < AGREEMENT)
        wanted = agreeing * min(fixed_share / FIRST_FIXED, 1.0) ** FREEING
        order = nearest_first(integers, distance, random)
        is_fixed = np.zeros(lp.columns, bool)
        is_fixed[order[: int(max(wanted, fixed_share * len(integers)))]] = True
        return replace(problem, lp=with_fixed(lp, is_fixed, best))
