"""RENS (Berthold 2014): fix what is whole in the root's point, and round the rest either way."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pyomo_surrogate.core.mip.cuts.root_cuts import has_wide_gap
from pyomo_surrogate.core.mip.heuristics.heuristic import HeuristicCall, Timing
from pyomo_surrogate.core.mip.heuristics.kernels.fixing import fix_some
from pyomo_surrogate.core.mip.heuristics.neighbourhoods.neighbourhood import (
    AGREEMENT,
    Neighbourhood,
    free_integers,
    nearest_first,
)
from pyomo_surrogate.core.mip.node.domain import bounds_of
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.worker import Worker

# After the cuts it is left out once so many sub-MIPs in a row have failed.
MOST_FAILURES = 3


class Rens(Neighbourhood):
    name = "RENS"
    timing = Timing.DURING_CUTS | Timing.AFTER_CUTS

    def is_due(self, call: HeuristicCall) -> bool:
        if call.timing is Timing.DURING_CUTS:
            return not has_wide_gap(call.worker)
        return call.history.failures < MOST_FAILURES

    def subproblem(self, worker: Worker, fixed_share: float, random: Generator) -> Subproblem:
        x, integers = worker.x, free_integers(worker.remainder().lp)
        distance = np.abs(x - np.round(x))[integers]
        order = nearest_first(integers, distance, random).astype(np.int32)
        wanted = max(np.count_nonzero(distance < AGREEMENT), int(fixed_share * len(integers)))
        fix_some(worker.diving(), x, order, wanted, 0)
        least, most = bounds_of(worker.domain.bound)
        worker.domain.backtrack(0)
        lp, lower = worker.problem.lp, np.clip(np.floor(x), least, most)
        upper = np.clip(np.ceil(x), lower, most)
        lower, upper = np.where(lp.whole, lower, lp.lower), np.where(lp.whole, upper, lp.upper)
        return replace(worker.problem, lp=replace(lp, lower=lower + 0.0, upper=upper + 0.0))
