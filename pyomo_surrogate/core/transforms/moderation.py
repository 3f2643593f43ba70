"""Stand-ins for infinity: a bound of 1e12 for "none", and a cost of 1e15 for "never".

Taken at their word they set absurd units, and drown the digits of the real data. So the methods
see a moderate LP, whose optimum is the true one or near it. Pivots finish on the LP as given.
"""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse.products import largest_finite
from pyomo_surrogate.core.problem import Problem

# A stand-in is at least this large, and this many times the largest real number of its kind.
LEAST_BOUND, BOUND_GAP = 1e7, 1e4
LEAST_COST, COST_GAP = 1e7, 1e5


def moderated(lp: Problem) -> Problem:
    """`lp` itself if it has no stand-ins."""
    if lp.survey.largest >= LEAST_BOUND:
        lp = _without_far_bounds(lp)
    if largest_finite(lp.cost) >= LEAST_COST and not lp.quadratic:
        lp = _with_closer_costs(lp)
    return lp


def _without_far_bounds(lp: Problem) -> Problem:
    n = lp.columns
    units = np.concatenate((np.ones(n), np.maximum(lp.matrix.largest_in_rows(), 1.0)))
    # How far each bound lets its variable go from zero; if negative, how far it makes it go.
    reach = np.stack((-lp.bounds[0], lp.bounds[1])) / units
    needed = max(-reach.min(), 1.0)
    sizes = np.unique(np.append(reach[np.isfinite(reach) & (reach > needed)], needed))
    gaps = np.flatnonzero((sizes[1:] >= BOUND_GAP * sizes[:-1]) & (sizes[1:] >= LEAST_BOUND))
    if not len(gaps):
        return lp
    far_below, far_above = reach > sizes[gaps[0]]
    lower, upper = lp.bounds
    return lp.with_bounds(np.where(far_below, -np.inf, lower), np.where(far_above, np.inf, upper))


def _with_closer_costs(lp: Problem) -> Problem:
    """Narrow each wide gap between the costs. Their order stays, and their ratios between gaps."""
    sizes, rank = np.unique(np.maximum(np.abs(lp.cost), 1.0), return_inverse=True)
    excess: FloatArray = np.where(sizes[1:] >= LEAST_COST, sizes[1:] / sizes[:-1] / COST_GAP, 1.0)
    # Where all the costs are large, they are only in a small unit.
    if np.abs(lp.cost[rank == 0]).max() == 0:
        excess[:1] = 1.0
    if not (excess > 1).any():
        return lp
    return replace(lp, cost=lp.cost / np.cumprod(np.append(1.0, np.maximum(excess, 1.0)))[rank])
