"""The feasibility pump: round a point, project that onto the relaxation, and round again.

It is that of Fischetti, Glover and Lodi (2005), with a fading cost (Achterberg and Berthold 2007)
and with propagation in the rounding (Fischetti and Salvagnin 2009).
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.mip.heuristics.heuristic import Heuristic, HeuristicCall, Timing
from pyomo_surrogate.core.mip.heuristics.kernels.fixing import round_in_order
from pyomo_surrogate.core.mip.heuristics.kernels.growing import grow
from pyomo_surrogate.core.mip.heuristics.neighbourhoods.neighbourhood import (
    FixedShare,
    free_integers,
)
from pyomo_surrogate.core.mip.node.domain import Domain
from pyomo_surrogate.core.mip.sub_mip import solve_sub_mip
from pyomo_surrogate.core.mip.worker import Worker
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.tolerances import NEAR
import os

# The cost's weight beside the distance falls by this factor in each round.
FADING = float(os.environ.get("FADING", 0.7))
# A rounding that has come before is changed in about so many integers.
FLIPS = 10, 30
# The work of a round besides its pivots and projections: for each entry, and in any case.
ROUND_WORK, LEAST_ROUND_WORK = 50, 3e5
GAIN_SHARE = 0.1
FIRST_FIXED = 0.9


class Pump(Heuristic):
    """It goes on from call to call, until a restart."""

    name = "feasibility pump"
    timing = Timing.IMPROVEMENT
    is_large = True
    share = 4.0

    def __init__(self) -> None:
        super().__init__()
        self._worker: Worker | None = None
        self._fixed = FixedShare(FIRST_FIXED)
        self._least = np.inf

    def is_due(self, call: HeuristicCall) -> bool:
        problem, has_none = call.worker.problem, call.worker.state.incumbent.x is None
        is_plain = problem.has_only_rows and not call.worker.huge_rows.is_huge.any()
        return call.history.is_long and has_none and is_plain

    def run(self, call: HeuristicCall) -> bool:
        worker, budget = call.worker, call.worker.state.budget
        if worker is not self._worker:
            self._worker, self._rounds = worker, _Rounds(worker, call.history.random)
        last_work, rounds = budget.work + call.allowance(0.0), self._rounds
        best, least = None, np.inf
        while budget.work < last_work and rounds.advance():
            if (count := np.count_nonzero(rounds.fractions > NEAR)) < least:
                best, least = rounds.x, count
            if not count and worker.gate.submit(rounds.x, must_solve=True) and worker.state.incumbent.x is not None:
                return False
        if best is None: return False
        if least < self._least:
            self.gain += GAIN_SHARE * (1 - least / self._least) if self._least < np.inf else 0
            self._least = least
        lp, random = rounds.lp, call.history.random
        wanted = int((1 - self._fixed.share) * len(free_integers(lp))) + 1
        if os.environ.get("DBG"): print(budget.elapsed, rounds._count, least, wanted)
        if least < wanted and not os.environ.get("NOSUB"):
            fractional = lp.whole & (np.abs(best - np.round(best)) > NEAR)
            seeds = np.argsort(random.random(lp.columns) - fractional)
            leads_on = (np.abs(best - np.clip(0.0, lp.lower, lp.upper)) > NEAR) | (random.random() < 0.5)
            is_fixed = lp.whole & ~fractional & ~grow(lp, seeds, leads_on, wanted, random, least)
            held = np.round(best) + 0.0
            part = replace(lp, lower=np.where(is_fixed, held, lp.lower), upper=np.where(is_fixed, held, lp.upper))
            found, bound = solve_sub_mip(replace(worker.problem, lp=part), worker.state, worker.settings, 2*call.allowance(0.0))
            worker.state.adopt(found, self.name)
            self._fixed.adapt(bound == np.inf, False)
            if os.environ.get("DBG"): print("  sub", budget.elapsed, found.objective, bound)
        return False


class _Rounds:
    def __init__(self, worker: Worker, random: Generator) -> None:
        self.lp = lp = worker.remainder().lp
        self._random, self._context = random, worker.state.context.inner("vertex")
        self._domain, self._integers = Domain(lp, worker.state.budget), free_integers(lp)
        self.x, self._basis = worker.x, worker.relaxation.positions()[: lp.columns + lp.rows]
        self._cost = lp.cost * np.sqrt(len(self._integers)) / (np.linalg.norm(lp.cost) or 1.0)
        self._count, self._seen = 0, set[int]()
        self._context.memory.projection_work = worker.state.context.memory.projection_work

    @property
    def fractions(self) -> FloatArray:
        return np.abs(self.x - np.round(self.x))[self._integers]

    def advance(self) -> bool:
        """Return False if the LP is left without an optimum."""
        lp, integers, context = self.lp, self._integers, self._context
        self._count += 1
        target, weight = self._rounded()[integers], FADING**self._count
        pull = np.where(target >= lp.upper[integers], -1.0, np.sign(self.x[integers] - target))
        pull = np.where(target <= lp.lower[integers], 1.0, pull)
        cost = weight * self._cost * (weight > 1e-4)
        cost[integers] += (1 - weight) * pull * self._random.uniform(1, 1.01, len(pull))
        simplex, memory = context.memory.simplex, context.memory
        before, projected = simplex.work if simplex else 0.0, memory.projection_work
        found = find_verdict(Verifier(replace(lp.relaxation(), cost=cost)), context, basis=self._basis)
        work = memory.simplex.work if memory.simplex else 0.0
        work += -before if memory.simplex is simplex or (simplex is None and projected == memory.projection_work) else 1.7 * memory.projection_work
        context.budget.spend(work + LEAST_ROUND_WORK + ROUND_WORK * lp.matrix.nonzeros)
        if not (isinstance(found, Optimum) and found.vertex):
            return False
        self.x, self._basis = found.point.x, found.vertex.positions
        return True

    def _rounded(self) -> FloatArray:
        lp, x, integers, random = self.lp, self.x, self._integers, self._random
        target = np.round(x)
        fractional = integers[self.fractions > NEAR]
        target[fractional] = np.floor(x[fractional] + random.triangular(0, 0.5, 1, len(fractional)))
        order = integers[np.lexsort((self.fractions, target[integers] <= lp.lower[integers]))]
        round_in_order(self._domain, target, order.astype(np.int32))
        if (key := hash(target[integers].tobytes())) in self._seen:
            away = np.abs(x - target)[integers] + random.uniform(0, 0.3, len(integers))
            j = integers[np.argsort(-away)[: random.integers(*FLIPS)]]
            rises = (x[j] > target[j]) | (target[j] <= lp.lower[j])
            target[j] = np.minimum(target[j] + np.where(rises, 1, -1), lp.upper[j])
        self._seen.add(key)
        return target
