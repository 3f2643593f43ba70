"""Dives: round some integers, solve again, and so on down."""

import math

from pyomo_surrogate.core.mip.cuts.root_cuts import has_wide_gap
from pyomo_surrogate.core.mip.heuristics.heuristic import Heuristic, HeuristicCall, Timing
from pyomo_surrogate.core.mip.heuristics.kernels.diving import Rule
from pyomo_surrogate.core.mip.worker import Worker

# A dive at the root may take this share of the work so far, or the second in a pause of the cuts.
ROOT_SHARE, LONG_SHARE = 0.4, 1.0
# Dives may take this share of a tree's work, and more as they succeed or while it has no solution.
TREE_SHARE = 0.02
# Without a solution they get that share so many more times: in a short search, and in a long one.
SHORT_FACTOR, LONG_FACTOR = 3, 25
# One in the tree may cost this much, and as much as all before it.
LEAST_TREE_WORK = 3e7
# What starting a dive counts as.
START_WORK = 1000


class LeastViolationDive(Heuristic):
    name = "dive by violation"
    timing = Timing.BEFORE_CUTS | Timing.DURING_CUTS | Timing.AFTER_CUTS

    def is_due(self, call: HeuristicCall) -> bool:
        return call.timing is not Timing.DURING_CUTS or has_wide_gap(call.worker)

    def run(self, call: HeuristicCall) -> bool:
        share = LONG_SHARE if call.timing is Timing.DURING_CUTS else ROOT_SHARE
        worker = call.worker
        worker.diving().dive(Rule.LEAST_VIOLATION, worker.pseudocosts, call.allowance(share))
        return True


class TreeDives(Heuristic):
    """By each of the rules in turn."""

    name = "dive in the tree"
    timing = Timing.NODE

    def start_tree(self, worker: Worker) -> None:
        self._diving, self._turn, self._successes, self._work = worker.diving(), 0, 0, 0.0

    def next_in_tree(self, worker: Worker) -> float:
        factor = 1 + 10 * self._successes / (self._turn + 5)
        if worker.cutoff == math.inf:
            factor += LONG_FACTOR if worker.state.work > worker.settings.long_work else SHORT_FACTOR
        return self._work / (factor * TREE_SHARE)

    def run(self, call: HeuristicCall) -> bool:
        budget, self._turn = call.worker.state.budget, self._turn + 1
        started, rule = budget.work, self._turn % Rule.RULES
        most_work = LEAST_TREE_WORK + self._work
        self._successes += self._diving.dive_without_gil(rule, call.worker.pseudocosts, most_work)
        self._work += budget.work - started + START_WORK
        return True
