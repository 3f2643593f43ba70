"""Fix and propagate: round every integer up, or else every one down, and solve for the rest."""

import math

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.mip.heuristics.heuristic import Heuristic, HeuristicCall, Timing
from pyomo_surrogate.core.mip.heuristics.kernels.fixing import fix_near
from pyomo_surrogate.core.tolerances import NEAR

# The solve for the rest may take this share of the work so far.
SOLVE_SHARE = 0.4


class Rounding(Heuristic):
    name = "rounding"
    timing = Timing.BEFORE_CUTS

    def run(self, call: HeuristicCall) -> bool:
        worker, x = call.worker, call.worker.x
        fix_and_propagate(call, np.ceil(x - NEAR))
        worker.solve_root()
        if tries_again := worker.cutoff == math.inf and worker.needs_root_work:
            fix_and_propagate(call, np.floor(x + NEAR))
        return tries_again


def fix_and_propagate(call: HeuristicCall, x: FloatArray) -> None:
    """Fix the integers at x as far as propagation allows, those nearest the relaxation's first."""
    worker, integers = call.worker, np.asarray(call.worker.domain.integers)
    order = integers[np.argsort(np.abs(x - worker.x)[integers], kind="stable")]
    fix_near(worker.diving(), x, order, call.allowance(SOLVE_SHARE))
