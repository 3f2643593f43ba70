"""`pivot`: the dual simplex method, with primal pivots to take its shifts of the costs back.

It holds n half-spaces whose surrogate is the objective, takes in the most violated other one, and
releases the one whose weight falls to zero. That is `exact` with its anchor at infinity.
"""

import math
import sys
from collections.abc import Iterator

import numpy as np

from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.outcome import Position, Positions
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.simplex import Simplex

# In an LP that is scaled to about 1, a start at a further bound would cost digits.
NEAR_BOUND = 1e6


def pivot(task: Task, slice_work: float = math.inf) -> Iterator[Proposal]:
    """A proposal comes after each `slice_work` at the latest."""
    lp, budget = task.lp, task.budget
    simplex = Simplex(lp.matrix, budget, is_scaled=task.options.scaling)
    simplex.load_problem(Verifier(lp), lp, task.options.tolerance, budget)
    if task.start is None:
        simplex.start_cold(_favoured_bounds(lp))
    else:
        for _ in simplex.start_at_point(lp.values(task.start.x), lp.duals(task.start.y)):
            budget.check_time()
    if task.options.trace and simplex.solution.compute():
        yield Proposal("pivot", simplex.point(), 0, 0.0)
    simplex.stride, last, spent = budget.allowance(sys.maxsize), simplex.point(), 0.0
    simplex.pause_at = simplex.work + slice_work
    for progress in simplex.optimise():
        point, work, spent = simplex.working_point(), simplex.work - spent, simplex.work
        distance = float(np.linalg.norm(point.x - last.x))
        yield Proposal("pivot", point, progress.pivots, distance, False, progress.rays, work=work)
        simplex.stride, last = budget.allowance(sys.maxsize), point
        simplex.pause_at = simplex.work + slice_work
    basis = simplex.vertex().positions
    yield Proposal("pivot", simplex.point(), 0, 0.0, simplex.is_optimal, basis=basis)


def _favoured_bounds(lp: Problem) -> Positions | Position:
    """Dual pivots start where each cost favours, if all those bounds are near, and flip many at a
    time. Primal pivots would move one column after another.
    """
    bounds = np.where(lp.cost > 0, lp.lower, lp.upper)[lp.cost != 0]
    if not (np.abs(bounds) < NEAR_BOUND).all():
        return Position.BETWEEN
    sides = np.where(lp.cost > 0, Position.LOWER, Position.UPPER)
    return np.where(lp.cost == 0, Position.BETWEEN, sides)
