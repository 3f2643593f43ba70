"""Set free the integers that rows relate to some place in the incumbent, and fix the others.

These are the constraint and the variable graph of CP-SAT (Perron, Didier and Gay 2023).
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.mip.heuristics.heuristic import HeuristicCall, Timing
from pyomo_surrogate.core.mip.heuristics.kernels.growing import grow
from pyomo_surrogate.core.mip.heuristics.neighbourhoods.neighbourhood import (
    Neighbourhood,
    free_integers,
    with_fixed,
)
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.worker import Worker
from pyomo_surrogate.core.problem import Problem


class Related(Neighbourhood):
    """It grows by one row at a time, taken at random from those of a free column."""

    name = "related rows"
    timing = Timing.IMPROVEMENT
    first_fixed = 0.8
    # Whether it grows only through columns that the incumbent uses.
    follows_solution = False

    def is_due(self, call: HeuristicCall) -> bool:
        return call.history.is_long and call.worker.candidates.has_best

    def subproblem(self, worker: Worker, fixed_share: float, random: Generator) -> Subproblem:
        problem, best = worker.remainder(), np.array(worker.candidates.best)
        lp, integers = problem.lp, free_integers(problem.lp)
        leads_on = (best != np.clip(0.0, lp.lower, lp.upper)) | (not self.follows_solution)
        seeds = _seeds(lp, best - worker.x, leads_on, random)
        wanted = int((1 - fixed_share) * len(integers)) + 1
        is_free = grow(lp, seeds, leads_on, wanted, random)
        return replace(problem, lp=with_fixed(lp, lp.whole & ~is_free, best))


class RelatedInUse(Related):
    """So it takes whole decisions apart, such as a lecture with all of its possible times."""

    name = "related choices"
    follows_solution = True


def _seeds(lp: Problem, excess: FloatArray, leads_on: BoolArray, random: Generator) -> IndexArray:
    """At random, but rather the columns in which the incumbent pays more than the relaxation."""
    paid = np.maximum(lp.cost * excess, 0.0)
    weights = paid / (paid.sum() or 1.0) + (leads_on + 1e-3) / (leads_on + 1e-3).sum()
    return np.argsort(random.exponential(size=lp.columns) / weights)
