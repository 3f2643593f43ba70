"""Smaller problems that may hold a better solution, with most integers fixed.

Each takes the share of the free integers that it should fix, and a point of a relaxation.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.mip.heuristics.fixing import fix_some
from pyomo_surrogate.core.mip.node.domain import bounds_of
from pyomo_surrogate.core.mip.subproblem import Subproblem
from pyomo_surrogate.core.mip.worker import Root
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tolerances import NEAR

AGREEMENT = 1e-4
# The share of the integers that is fixed at first. It falls if a neighbourhood is exhausted,
FIRST_SHARE = 0.6
# and then some that agree are set free too, by this power of its fall.
FREEING = 0.3


def around_point(root: Root, x: FloatArray, share: float, random: Generator) -> Subproblem:
    """RENS (Berthold 2014): fix what is whole, and round the rest. Only at the root's bounds."""
    integers = _free_integers(root.remainder().lp)
    distance = np.abs(x - np.round(x))[integers]
    order = _nearest_first(integers, distance, random).astype(np.int32)
    wanted = max(np.count_nonzero(distance < AGREEMENT), int(share * len(integers)))
    fix_some(root.diving(), x, order, wanted, 0)
    least, most = bounds_of(root.domain.bound)
    root.domain.backtrack(0)
    lp, lower = root.problem.lp, np.clip(np.floor(x), least, most)
    upper = np.clip(np.ceil(x), lower, most)
    lower, upper = np.where(lp.whole, lower, lp.lower), np.where(lp.whole, upper, lp.upper)
    return replace(root.problem, lp=replace(lp, lower=lower + 0.0, upper=upper + 0.0))


def around_agreement(root: Root, x: FloatArray, share: float, random: Generator) -> Subproblem:
    """RINS (Danna, Rothberg and Le Pape 2005): fix where the point agrees with the incumbent."""
    problem = root.remainder()
    integers = _free_integers(problem.lp)
    distance = np.abs(x - np.round(root.candidates.best))[integers]
    agreeing = np.count_nonzero(distance < AGREEMENT)
    wanted = agreeing * min(share / FIRST_SHARE, 1.0) ** FREEING
    order = _nearest_first(integers, distance, random)
    fixed, lp = order[: int(max(wanted, share * len(integers)))], problem.lp
    lower, upper = lp.lower.copy(), lp.upper.copy()
    lower[fixed] = upper[fixed] = np.clip(np.round(root.candidates.best), lower, upper)[fixed] + 0.0
    return replace(problem, lp=replace(lp, lower=lower, upper=upper))


def _free_integers(lp: Problem) -> IndexArray:
    return np.flatnonzero(lp.whole & (lp.lower < lp.upper))


def _nearest_first(integers: IndexArray, distance: FloatArray, random: Generator) -> IndexArray:
    return integers[np.argsort((distance + NEAR) * random.uniform(0.5, 1, len(distance)))]
