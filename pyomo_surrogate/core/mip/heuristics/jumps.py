"""Feasibility jump, which needs no LP: for a first solution, and for a better one."""

import numpy as np

from pyomo_surrogate.core.mip.heuristics.heuristic import Heuristic, HeuristicCall, Timing
from pyomo_surrogate.core.mip.heuristics.kernels.feasibility_jump import jump
from pyomo_surrogate.core.mip.heuristics.rounding import SOLVE_SHARE, fix_and_propagate

# The share of the work so far that an improvement at the root usually gets.
ROOT_SHARE = 0.3
# Within one call, each solution must be better than the last by this share of the gap.
STEP_SHARE = 1e-4
# For each entry.
SETUP_WORK = 20


class FirstJump(Heuristic):
    name = "feasibility jump"
    timing = Timing.BEFORE_CUTS
    share = 0.1

    def run(self, call: HeuristicCall) -> bool:
        lp, most_work = call.worker.problem.lp, self.share * call.allowance(SOLVE_SHARE)
        if (x := jump(lp, call.worker.domain, np.zeros(lp.columns), most_work, 0)) is not None:
            fix_and_propagate(call, x)
        return x is not None


class LocalJump(Heuristic):
    """From the incumbent with the cutoff as one more row, or else from the last relaxation."""

    name = "local jump"
    timing = Timing.IMPROVEMENT
    is_large = True
    share = 0.25

    def run(self, call: HeuristicCall) -> bool:
        worker, most_work = call.worker, call.allowance(ROOT_SHARE)
        lp, start, step = worker.remainder().lp, worker.x, 0.0
        if worker.candidates.has_best:
            lp = lp.with_cost_up_to(worker.cutoff - lp.offset)
            start, most_work = np.array(worker.candidates.best), self.share * most_work
            step = max(worker.problem.step, STEP_SHARE * (worker.cutoff - worker.root_bound))
        worker.state.budget.spend(SETUP_WORK * lp.matrix.nonzeros)
        if (
            x := jump(lp, worker.domain, start, most_work, self.statistics.calls, step)
        ) is not None:
            worker.gate.submit(x, must_solve=not lp.whole.all())
        return True
