"""Smaller problems that may hold a better plan: most integers are fixed, and the rest are sought.

Around the relaxation's point this is RENS (Berthold 2014), and where that point agrees with the
best plan it is RINS (Danna, Rothberg and Le Pape 2005).
"""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.integer.heuristics.diving import Diving
from pyomo_surrogate.core.integer.heuristics.fixing import fix_some
from pyomo_surrogate.core.integer.root import Root
from pyomo_surrogate.core.integer.subproblem import Subproblem

AGREEMENT = 1e-4


def around_point(root: Root, diving: Diving, x: FloatArray, least_fixed: float) -> Subproblem:
    """Fix what is whole, and at least this share. The domain must be at the root."""
    integers = np.asarray(root.domain.integers)
    distance = np.abs(x - np.round(x))[integers]
    order = integers[np.argsort(distance, kind="stable")]
    wanted = max(np.count_nonzero(distance < AGREEMENT), int(least_fixed * len(integers)))
    fix_some(diving, x, order, wanted, 0)
    sides = np.array(root.domain.bound)
    root.domain.backtrack(0)
    lower = np.clip(np.floor(x), sides[::2], -sides[1::2])
    return _within(root, lower, np.clip(np.ceil(x), lower, -sides[1::2]))


def around_plan(
    root: Root, x: FloatArray, least_fixed: float, random: np.random.Generator
) -> Subproblem:
    """Fix the integers on which x and the best plan agree, and at least this share."""
    lp, plan = root.remainder(with_cuts=False).lp, np.round(root.plans.best)
    integers = np.flatnonzero(lp.whole & (lp.lower < lp.upper))
    distance = np.abs(x - plan)[integers]
    order = integers[np.argsort(distance * random.uniform(0.5, 1, len(distance)), kind="stable")]
    fixed = order[: max(np.count_nonzero(distance < AGREEMENT), int(least_fixed * len(integers)))]
    lower, upper = lp.lower.copy(), lp.upper.copy()
    lower[fixed] = upper[fixed] = np.clip(plan, lp.lower, lp.upper)[fixed]
    return _within(root, lower, upper)


def _within(root: Root, lower: FloatArray, upper: FloatArray) -> Subproblem:
    lp = root.problem.lp
    lower, upper = np.where(lp.whole, lower, lp.lower), np.where(lp.whole, upper, lp.upper)
    return replace(root.problem, lp=replace(lp, lower=lower + 0.0, upper=upper + 0.0))
