"""Which neighbourhood to search next, how large it should be, and how often that pays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.integer.neighbourhoods import around_agreement, around_place, around_point
from pyomo_surrogate.core.integer.root import Root
from pyomo_surrogate.core.integer.subproblem import Subproblem

# The share of the integers that is fixed at first. It falls if a neighbourhood is exhausted.
FIRST_SHARE = 0.6
# The tree gives them this share of its work, and more or less as they succeed.
TREE_SHARE, LEAST_TREE_SHARE = 0.2, 0.02

Neighbourhood = Callable[[Root, FloatArray, float, np.random.Generator], Subproblem]
# It searches a problem with this much work, and returns a bound on the plans in it.
Searcher = Callable[[Subproblem, float], float]


@dataclass
class _Record:
    share: float = FIRST_SHARE
    work: float = 0.0
    wins: int = 0
    tries: int = 0


class SideSearches:
    """It outlasts a restart."""

    def __init__(self, search: Searcher) -> None:
        self._search, self._random = search, np.random.default_rng(0)
        self._records: dict[Neighbourhood, _Record] = {
            each: _Record() for each in (around_point, around_agreement, around_place)
        }
        self.work, self.failures = 0.0, 0

    @property
    def tree_share(self) -> float:
        return max(TREE_SHARE * 4 / (2 + self.failures), LEAST_TREE_SHARE)

    def improve(self, root: Root, most_work: float) -> bool:
        """Search around the best plan, in the way that has cost least for each success."""

        def price(neighbourhood: Neighbourhood) -> float:
            return self._records[neighbourhood].work / (1 + self._records[neighbourhood].wins)

        return self.search(min((around_agreement, around_place), key=price), root, most_work)

    def search(self, neighbourhood: Neighbourhood, root: Root, most_work: float) -> bool:
        """Return whether it has found a better plan."""
        standing, record = root.standing, self._records[neighbourhood]
        before, started = standing.incumbent.objective, standing.meter.work
        if root.fixed_share == 1:
            return False
        bound = self._search(neighbourhood(root, root.x, record.share, self._random), most_work)
        improved, spent = standing.incumbent.objective < before, standing.meter.work - started
        record.tries += 1
        pace = 0.15 + 0.3 / record.tries
        if bound < standing.target():
            record.share += pace * (1 - record.share)
        elif not improved:
            record.share = max(1 - (1 - record.share) / (1 - pace), 0.2)
        record.work, record.wins = record.work + spent, record.wins + improved
        self.work, self.failures = self.work + spent, 0 if improved else self.failures + 1
        root.take_news()
        return improved
