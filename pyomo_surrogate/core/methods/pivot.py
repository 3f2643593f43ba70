"""`pivot`: the dual simplex method, with primal pivots to take its shifts of the costs back.

It holds n half-spaces whose surrogate is the objective, takes in the most violated other one, and
releases the one whose weight falls to zero. That is `exact` with its anchor at infinity.
"""

import sys
from collections.abc import Iterator

import numpy as np

from pyomo_surrogate.core.basis import Simplex
from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.proof.verify import Verifier


def pivot(task: Task) -> Iterator[Proposal]:
    lp, budget = task.lp, task.budget
    simplex = Simplex(lp.matrix, budget)
    simplex.pose(Verifier(lp), lp, task.options.tolerance, budget)
    if task.start is None:
        simplex.start_cold()
    else:
        for _ in simplex.start_at_point(lp.values(task.start.x), lp.prices(task.start.y)):
            budget.check_time()
    if task.options.trace and simplex.solution.compute():
        yield Proposal("pivot", simplex.point(), 0, 0.0)
    simplex.stride, last, spent = budget.allowance(sys.maxsize), simplex.point(), 0.0
    for progress in simplex.optimise():
        point, work, spent = simplex.working_point(), simplex.work - spent, simplex.work
        distance = float(np.linalg.norm(point.x - last.x))
        yield Proposal("pivot", point, progress.pivots, distance, False, progress.rays, work=work)
        simplex.stride, last = budget.allowance(sys.maxsize), point
    basis = simplex.corner().positions
    yield Proposal("pivot", simplex.point(), 0, 0.0, simplex.is_optimal, basis=basis)
