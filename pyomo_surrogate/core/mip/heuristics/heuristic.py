"""What a heuristic is, and what it is given."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Flag, auto
from typing import ClassVar

import numpy as np

from pyomo_surrogate.core.mip.statistics import Statistics
from pyomo_surrogate.core.mip.worker import Worker
from pyomo_surrogate.core.runtime.budget import Budget

# Any call may take this much work, beside its share.
LEAST_WORK = 2e7


class Timing(Flag):
    # At the root, for as long as there is no incumbent.
    BEFORE_CUTS = auto()
    # In a pause of a long cutting loop. Only one of those that are due runs.
    DURING_CUTS = auto()
    AFTER_CUTS = auto()
    # At the root while it pays, and between the tree's nodes. Only one runs at a time.
    IMPROVEMENT = auto()
    # At a solved node, from which a plunge starts.
    NODE = auto()


class SearchHistory:
    """What the heuristics of one search share, through all its restarts."""

    def __init__(self, budget: Budget, long_work: float) -> None:
        self._budget, self._started, self._long_work = budget, budget.work, long_work
        self.random = np.random.default_rng(0)
        # The work of the large heuristics, and how many sub-MIPs in a row have found nothing.
        self.large_work, self.failures = 0.0, 0

    @property
    def total_work(self) -> float:
        return self._budget.work - self._started

    @property
    def own_work(self) -> float:
        """The search's, without its large heuristics."""
        return self.total_work - self.large_work

    @property
    def is_long(self) -> bool:
        return self.total_work > self._long_work

    def allowance(self, share: float) -> float:
        """Work for one call, which grows with that of the search itself."""
        return LEAST_WORK + share * self.own_work


@dataclass(frozen=True)
class HeuristicCall:
    worker: Worker
    timing: Timing
    history: SearchHistory
    # Between nodes, the tree says how much work a call gets.
    most_work: float | None = None

    @property
    def lacks_a_solution(self) -> bool:
        """In a long search, on a problem whose rows are all that it has and all in its LP."""
        worker = self.worker
        is_plain = worker.problem.has_only_rows and not worker.huge_rows.is_huge.any()
        return self.history.is_long and worker.state.incumbent.x is None and is_plain

    def allowance(self, share: float) -> float:
        return self.history.allowance(share) if self.most_work is None else self.most_work


class Heuristic(ABC):
    """It serves one search. It hands points to the worker's `candidates`, or to its `gate`."""

    name: ClassVar[str]
    timing: ClassVar[Timing]
    # A large one earns no work for others, and does not run in a sub-MIP.
    is_large: ClassVar[bool] = False
    # What a call gets of the usual work. Among rivals it must succeed that much more cheaply.
    share: ClassVar[float] = 1.0

    def __init__(self) -> None:
        self.statistics = Statistics()
        # The shares of the gap that its calls have closed. Older ones fade.
        self.gain = 0.0

    def is_due(self, call: HeuristicCall) -> bool:
        return True

    @abstractmethod
    def run(self, call: HeuristicCall) -> bool:
        """Leave the bounds as they were. Return whether the relaxation must be solved again."""

    def start_tree(self, worker: Worker) -> None:  # noqa: B027
        """Called before a new tree's first node."""

    def next_in_tree(self, worker: Worker) -> float:
        """With the timing NODE: the tree's work from which it is due."""
        return math.inf
