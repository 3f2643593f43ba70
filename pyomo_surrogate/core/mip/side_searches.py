"""Which neighbourhood to search next, how large it should be, and how often that pays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.mip.heuristics.feasibility_jump import jump
from pyomo_surrogate.core.mip.neighbourhoods import FIRST_SHARE, around_agreement, around_point
from pyomo_surrogate.core.mip.node.meter import Meter
from pyomo_surrogate.core.mip.subproblem import Subproblem
from pyomo_surrogate.core.mip.worker import Root

# The tree gives them this share of its work, and more or less as they succeed.
TREE_SHARE, LEAST_TREE_SHARE = 0.2, 0.02
LEAST_WORK = 2e7
# Jumps get this share of what a neighbourhood gets, unless they succeed more often.
JUMP_SHARE = 0.25

Neighbourhood = Callable[[Root, FloatArray, float, np.random.Generator], Subproblem]
# It searches a problem with this much work, and returns a bound on the solutions in it.
Searcher = Callable[[Subproblem, float], float]


@dataclass
class _Record:
    share: float = FIRST_SHARE
    work: float = 0.0
    wins: int = 0
    tries: int = 0

    @property
    def dual(self) -> float:
        return self.work / (1 + self.wins)


class SideSearches:
    """They serve one search, through all its restarts. `work` is what they have cost it."""

    def __init__(self, meter: Meter, search: Searcher) -> None:
        self._meter, self._started = meter, meter.work
        self._search, self._random = search, np.random.default_rng(0)
        self._records: dict[Neighbourhood, _Record] = {
            each: _Record() for each in (around_point, around_agreement)
        }
        self._jumps, self.work, self.failures = _Record(), 0.0, 0

    @property
    def total_work(self) -> float:
        return self._meter.work - self._started

    @property
    def other_work(self) -> float:
        return self.total_work - self.work

    def allowance(self, share: float) -> float:
        """The work for one heuristic, which grows with that of the search itself."""
        return LEAST_WORK + share * self.other_work

    @property
    def tree_share(self) -> float:
        return max(TREE_SHARE * 4 / (2 + self.failures), LEAST_TREE_SHARE)

    def improve(self, root: Root, most_work: float) -> bool:
        """Search around the best solution, in the way that has cost least for each success."""

        if not root.candidates.has_best:
            return self.jump(root, most_work)
        if self._jumps.dual < JUMP_SHARE * self._records[around_agreement].dual:
            return self.jump(root, JUMP_SHARE * most_work)
        return self.search(around_agreement, root, most_work)

    def jump(self, root: Root, most_work: float) -> bool:
        """From the incumbent with the cutoff as one more row, or else from the last relaxation."""
        problem, standing, start = root.remainder(), root.standing, root.x
        lp, before, started = problem.lp, standing.incumbent.objective, standing.meter.work
        if root.candidates.has_best:
            lp, start = (
                lp.with_cost_up_to(root.candidates.cutoff - lp.offset),
                np.array(root.candidates.best),
            )
        if (x := jump(lp, root.domain, start, most_work, self._jumps.tries)) is not None:
            standing.submit(problem, x, must_solve=not lp.whole.all())
        return self._record(self._jumps, root, before, started)

    def search(self, neighbourhood: Neighbourhood, root: Root, most_work: float) -> bool:
        """Return whether it has found a better solution."""
        standing, record = root.standing, self._records[neighbourhood]
        before, started = standing.incumbent.objective, standing.meter.work
        if root.fixed_share == 1:
            return False
        bound = self._search(neighbourhood(root, root.x, record.share, self._random), most_work)
        improved = self._record(record, root, before, started)
        pace = 0.15 + 0.3 / record.tries
        if bound < standing.target():
            record.share += pace * (1 - record.share)
        elif not improved:
            record.share = max(1 - (1 - record.share) / (1 - pace), 0.2)
        self.failures = 0 if improved else self.failures + 1
        return improved

    def _record(self, record: _Record, root: Root, before: float, started: float) -> bool:
        improved, spent = (
            root.standing.incumbent.objective < before,
            root.standing.meter.work - started,
        )
        record.work, record.wins, record.tries = (
            record.work + spent,
            record.wins + improved,
            record.tries + 1,
        )
        self.work += spent
        root.take_news()
        return improved
