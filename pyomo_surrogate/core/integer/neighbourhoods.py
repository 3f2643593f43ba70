"""Smaller problems that may hold a better plan: most integers are fixed, and the rest are sought.

Each takes the share of the free integers that it should fix, and a point of a relaxation.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.integer.heuristics.fixing import fix_some
from pyomo_surrogate.core.integer.heuristics.region import region_around
from pyomo_surrogate.core.integer.root import Root
from pyomo_surrogate.core.integer.subproblem import Subproblem
from pyomo_surrogate.core.problem import LinearProgram

AGREEMENT = 1e-4
# A region grows through rows and columns of up to one of these lengths.
REGION_LENGTHS = (12, 40, 200)


def around_point(root: Root, x: FloatArray, share: float, random: Generator) -> Subproblem:
    """RENS (Berthold 2014): fix what is whole, and round the rest. Only at the root's bounds."""
    integers = _free_integers(root.remainder().lp)
    distance = np.abs(x - np.round(x))[integers]
    order = _nearest_first(integers, distance, random).astype(np.int32)
    wanted = max(np.count_nonzero(distance < AGREEMENT), int(share * len(integers)))
    fix_some(root.diving(), x, order, wanted, 0)
    sides = np.array(root.domain.bound)
    root.domain.backtrack(0)
    lp, lower = root.problem.lp, np.clip(np.floor(x), sides[::2], -sides[1::2])
    upper = np.clip(np.ceil(x), lower, -sides[1::2])
    lower, upper = np.where(lp.whole, lower, lp.lower), np.where(lp.whole, upper, lp.upper)
    return replace(root.problem, lp=replace(lp, lower=lower + 0.0, upper=upper + 0.0))


def around_agreement(root: Root, x: FloatArray, share: float, random: Generator) -> Subproblem:
    """RINS (Danna, Rothberg and Le Pape 2005): fix where the point agrees with the best plan."""
    problem = root.remainder()
    integers = _free_integers(problem.lp)
    distance = np.abs(x - np.round(root.plans.best))[integers]
    agreeing = np.count_nonzero(distance < AGREEMENT)
    # Where nearly all agree, the share says how many of those to set free.
    wanted = agreeing * min(share / 0.6, 1.0) ** 0.3
    order = _nearest_first(integers, distance, random)
    return _fixed(problem, root, order[: int(max(wanted, share * len(integers)))])


def around_place(root: Root, x: FloatArray, share: float, random: Generator) -> Subproblem:
    """Fix all but the integers near one on which the point and the best plan differ."""
    problem = root.remainder()
    lp, integers = problem.lp, _free_integers(problem.lp)
    distance = np.abs(x - np.round(root.plans.best))[integers] + 1e-3
    seed = random.choice(integers, p=distance / distance.sum())
    is_free = (lp.whole & (lp.lower < lp.upper)).view(np.uint8)
    wanted = int((1 - share) * len(integers)) + 1
    region = region_around(lp.matrix, is_free, seed, wanted, random.choice(REGION_LENGTHS))
    return _fixed(problem, root, integers[~region[integers]])


def _free_integers(lp: LinearProgram) -> IndexArray:
    return np.flatnonzero(lp.whole & (lp.lower < lp.upper))


def _nearest_first(integers: IndexArray, distance: FloatArray, random: Generator) -> IndexArray:
    return integers[np.argsort((distance + 1e-6) * random.uniform(0.5, 1, len(distance)))]


def _fixed(problem: Subproblem, root: Root, columns: IndexArray) -> Subproblem:
    lp = problem.lp
    lower, upper = lp.lower.copy(), lp.upper.copy()
    lower[columns] = upper[columns] = (
        np.clip(np.round(root.plans.best), lower, upper)[columns] + 0.0
    )
    return replace(problem, lp=replace(lp, lower=lower, upper=upper))
