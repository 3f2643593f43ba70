"""Solving again without the rows that were far from mattering at the last optimum.

Such rows lose their limits, so that presolve removes them, and often most of the factor with them.
The answer is verified on the whole LP, and rows that turn out to matter return for another round.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.verify import Verifier

# A row is idle with a slack of this share of its terms. With less, second rounds are common.
IDLE_SLACK = 0.15
# The guess is worth its risk on a problem of this many nonzeros, if this share of rows is idle.
LEAST_NONZEROS, LEAST_IDLE = 5000, 0.1
ROUNDS = 3


def solve_working_set(
    verifier: Verifier,
    start: Point,
    tolerance: float,
    search: Callable[[LinearProgram, Point], object],
) -> Optimum | Point:
    """Return the optimum, or else the best start for a search of the whole LP."""
    lp = verifier.lp
    if lp.matrix.nonzeros < LEAST_NONZEROS:
        return start
    idle = _idle_rows(lp, start)
    for _ in range(ROUNDS):
        if idle.mean() < LEAST_IDLE:
            break
        lower, upper = np.where(idle, -np.inf, lp.row_lower), np.where(idle, np.inf, lp.row_upper)
        found = search(replace(lp, row_lower=lower, row_upper=upper), start)
        if not isinstance(found, Optimum):
            break
        start = found.point
        if optimum := verifier.optimum(start, tolerance):
            return optimum
        idle &= _idle_rows(lp, start)
    return start


def _idle_rows(lp: LinearProgram, point: Point) -> BoolArray:
    activity = lp.matrix @ point.x
    slack = np.minimum(activity - lp.row_lower, lp.row_upper - activity)
    return (point.y == 0) & (slack > IDLE_SLACK * lp.matrix.term_sizes(point.x))
