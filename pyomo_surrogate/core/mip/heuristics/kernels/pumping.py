"""The feasibility pump: round a point, project that onto the relaxation, and round again.

It is that of Fischetti, Glover and Lodi (2005), with a fading cost (Achterberg and Berthold 2007)
and with propagation in the rounding (Fischetti and Salvagnin 2009).
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.mip.heuristics.kernels.fixing import round_in_order
from pyomo_surrogate.core.mip.node.domain import Domain
from pyomo_surrogate.core.outcome import Positions
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.simplex import Simplex
from pyomo_surrogate.core.tolerances import NEAR

# The cost's weight beside the distance falls by this factor in each round, and then to zero.
FADING, LEAST_WEIGHT = 0.7, 1e-4
# Each integer's distance weighs up to this much more than another's, so that few pivots tie.
SPREAD = 0.01
# A rounding that has come before is changed in some integers: the furthest, give or take so much.
FEWEST_FLIPS, MOST_FLIPS, FLIP_NOISE = 10, 30, 0.3
# The work of a round besides its pivots: for each entry, and in any case.
ROUND_WORK, LEAST_ROUND_WORK = 50, 3e5


def pumped_points(
    lp: Problem, x: FloatArray, basis: Positions, budget: Budget, random: Generator
) -> Iterator[FloatArray | None]:
    """Points of the relaxation, from that one with its basis on, until the pivots fail.

    None comes now and then during a long round.
    """
    simplex, rounding = Simplex(lp.matrix, budget), _Rounding(lp, budget, random)
    simplex.start_at_basis(basis)
    cost = lp.cost * math.sqrt(lp.whole.sum()) / (np.linalg.norm(lp.cost) or 1.0)
    weight = 1.0
    while True:
        weight, target = FADING * weight * (weight > LEAST_WEIGHT), rounding.of(x)
        pull = np.select([target <= lp.lower, target >= lp.upper], [1, -1], np.sign(x - target))
        pull *= lp.whole * random.uniform(1, 1 + SPREAD, lp.columns)
        nearest = replace(lp.relaxation(), cost=weight * cost + (1 - weight) * pull)
        simplex.load_problem(Verifier(nearest), nearest, NEAR, budget)
        counted = simplex.work - LEAST_ROUND_WORK - ROUND_WORK * lp.matrix.nonzeros
        simplex.stride = budget.step_limit - budget.steps
        for progress in simplex.optimise():
            budget.steps += progress.pivots
            budget.spend(simplex.work - counted)
            counted, simplex.stride = simplex.work, budget.step_limit - budget.steps
            if progress.rays:
                return
            if progress.is_paused:
                yield None
        budget.spend(simplex.work - counted)
        if not simplex.is_optimal:
            return
        yield (x := simplex.point().x)


class _Rounding:
    def __init__(self, lp: Problem, budget: Budget, random: Generator) -> None:
        self._lp, self._random, self._domain = lp, random, Domain(lp, budget)
        self._integers = np.flatnonzero(lp.whole & (lp.lower < lp.upper)).astype(np.int32)
        self._seen: set[int] = set()

    def of(self, x: FloatArray) -> FloatArray:
        """Those that are raised go first, and among them those that are nearly whole."""
        lp, integers, random = self._lp, self._integers, self._random
        target = np.floor(x + random.triangular(NEAR, 0.5, 1 - NEAR, lp.columns))
        keys = np.abs(x - np.round(x))[integers], (target <= lp.lower)[integers]
        round_in_order(self._domain, target, integers[np.lexsort(keys)])
        if (key := hash(tuple(target[integers].tolist()))) in self._seen:
            away = np.abs(x - target)[integers] + random.uniform(0, FLIP_NOISE, len(integers))
            flipped = integers[np.argsort(-away)[: random.integers(FEWEST_FLIPS, MOST_FLIPS)]]
            target[flipped] += np.where((x > target) | (target <= lp.lower), 1, -1)[flipped]
        self._seen.add(key)
        return np.clip(target, lp.lower, lp.upper)
