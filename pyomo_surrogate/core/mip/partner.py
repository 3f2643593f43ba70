"""A second worker on the same problem. Between two meetings it shares nothing that changes."""

import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.mip.heuristics.schedule import Heuristics
from pyomo_surrogate.core.mip.settings import Listener
from pyomo_surrogate.core.mip.statistics import Statistics
from pyomo_surrogate.core.mip.tree_search import TreeSearch
from pyomo_surrogate.core.mip.worker import Worker

SOURCE = "the second worker"


class Partner:
    """Its tree has no node until it is given some."""

    def __init__(self, owner: Worker) -> None:
        small = tuple(each for each in owner.settings.heuristics if not each.is_large)
        settings = replace(owner.settings, heuristics=small, listener=Listener())
        self._owner, self._state, self._told = owner, owner.state.for_partner(), np.zeros(3)
        worker = owner.twin(self._state, settings)
        heuristics = Heuristics(settings, self._state.budget)
        self._search = TreeSearch(worker, heuristics, defaultdict(Statistics))
        self.tree = self._search.tree
        self.tree.leave_root()

    def run(self, most_work: float) -> None:
        self._search.worker.candidates.follow_incumbent()
        self._search.advance(sys.maxsize, self.tree.work + most_work)

    def meet(self) -> None:
        """Hand over the work, the nodes and the incumbent, and take the owner's incumbent."""
        state, own = self._owner.state, self._state
        totals = np.array([own.budget.work, own.budget.steps, self.tree.solved])
        (work, steps, nodes), self._told = totals - self._told, totals
        state.budget.work += work
        state.budget.steps += int(steps)
        self._owner.count_nodes(int(nodes))
        state.given_up_bound = min(state.given_up_bound, own.given_up_bound)
        state.adopt(own.incumbent, SOURCE)
        own.incumbent = state.incumbent

    def stop(self) -> None:
        """From another thread."""
        self._state.budget.deadline = 0.0
