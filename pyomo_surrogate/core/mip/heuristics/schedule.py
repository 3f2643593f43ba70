"""The one loop over the heuristics. It knows none of them by name."""

import math
from collections.abc import Iterator

from pyomo_surrogate.core.mip.heuristics.heuristic import (
    Heuristic,
    HeuristicCall,
    SearchHistory,
    Timing,
)
from pyomo_surrogate.core.mip.settings import Settings
from pyomo_surrogate.core.mip.solutions.gate import RELAXATION
from pyomo_surrogate.core.mip.worker import Worker
from pyomo_surrogate.core.runtime.budget import Budget

# The root stops improving its incumbent after so many failed sub-MIPs in a row.
ROOT_FAILURES = 2
# Large heuristics get this share of a tree's work, and more or less as they succeed.
TREE_SHARE, LEAST_TREE_SHARE = 0.2, 0.02
# One call in the tree gets these shares of the search's work and of the root's.
CALL_SHARE, CALL_ROOT_SHARE = 0.05, 0.2
# In a long search they get this multiple of its own work while it has no solution, and the second
# for a gap of 100%. Both are halved after so many calls in a row that found nothing.
FIRST_SHARE, GAP_SHARE, HALVING_CALLS = 1.5, 0.5, 15
# There one call gets at most this work, and this share of the search's.
LONG_CALL_WORK, LONG_CALL_SHARE = 1e8, 0.02
# A gain is a share of the gap, or of this share of the objective if that is more.
NARROWEST_GAP = 0.2
# One solution counts for at most this gain. While the gains add up to the second, calls are free.
MOST_GAIN, PAYING_GAIN = 0.1, 0.02
# Gains fade by a factor of e while large heuristics spend this share of the search's work.
FADING_SHARE = 0.1
# In the choice among heuristics, each counts as having at least this gain.
LEAST_GAIN = 0.002


class Heuristics:
    def __init__(self, settings: Settings, budget: Budget) -> None:
        self._all: list[Heuristic] = [kind() for kind in settings.heuristics]
        self.history = SearchHistory(budget, settings.long_work)
        self._at_nodes = [each for each in self._all if Timing.NODE in each.timing]
        self.statistics = {each.name: each.statistics for each in self._all}
        self._large_work_before_tree = 0.0
        # The own work of a long search for which large heuristics have had their share.
        self._matched_work, self._idle_calls = 0.0, 0

    def run_all(self, timing: Timing, worker: Worker) -> None:
        """At the root, in the order of the list."""
        call = HeuristicCall(worker, timing, self.history)
        for heuristic in self._due(call):
            is_wanted = timing is not Timing.BEFORE_CUTS or worker.cutoff == math.inf
            if is_wanted and worker.needs_root_work and self._run(heuristic, call):
                worker.solve_root()

    def run_best(self, timing: Timing, worker: Worker) -> bool:
        """At the root. Return whether any was due."""
        call = HeuristicCall(worker, timing, self.history)
        if heuristic := self._best(call):
            self._run(heuristic, call)
            worker.solve_root()
        return heuristic is not None

    def improve_at_root(self, worker: Worker) -> None:
        while worker.needs_root_work and worker.candidates.has_best:
            is_paying = self.history.failures < ROOT_FAILURES
            if not (is_paying and self.run_best(Timing.IMPROVEMENT, worker)):
                return

    def catch_up(self, worker: Worker) -> None:
        """In a long search, let the large heuristics have their share. The root stays solved."""
        history, at_root = self.history, worker.tree is None
        if not history.is_long:
            return
        while worker.needs_root_work if at_root else worker.is_open:
            is_paying = sum(each.gain for each in self._all) > PAYING_GAIN
            most_work = LONG_CALL_WORK + LONG_CALL_SHARE * history.total_work
            call = HeuristicCall(worker, Timing.IMPROVEMENT, history, most_work)
            is_due = is_paying or self._matched_work < history.own_work
            if not is_due or (heuristic := self._best(call)) is None:
                return
            started, share = history.total_work, self._long_share(worker)
            self._run(heuristic, call)
            self._matched_work += 0.0 if is_paying else (history.total_work - started) / share
            worker.candidates.follow_incumbent()
            if at_root and worker.is_open:
                worker.solve_root()

    def _long_share(self, worker: Worker) -> float:
        share, best = FIRST_SHARE, worker.state.incumbent.objective
        if best < math.inf:
            gap = max(best - worker.bound, 0.0) / (abs(best) + worker.state.objective_scale)
            share = GAP_SHARE * min(gap, 1.0) ** (1 / 3)
        return max(share * HALVING_CALLS / (HALVING_CALLS + self._idle_calls), LEAST_TREE_SHARE)

    def start_tree(self, worker: Worker) -> None:
        self._large_work_before_tree = self.history.large_work
        for heuristic in self._all:
            heuristic.start_tree(worker)

    def next_in_tree(self, worker: Worker) -> float:
        """The tree's work from which some heuristic wants a node."""
        return min((each.next_in_tree(worker) for each in self._at_nodes), default=math.inf)

    def run_at_node(self, worker: Worker, tree_work: float) -> None:
        """Only one runs, since it leaves the node to be solved again."""
        heuristic = next(each for each in self._at_nodes if tree_work > each.next_in_tree(worker))
        self._run(heuristic, HeuristicCall(worker, Timing.NODE, self.history))

    def improve_in_tree(self, worker: Worker, tree_work: float, root_work: float) -> None:
        """Between two nodes, unless the large heuristics have had their share."""
        if (history := self.history).is_long:
            self.catch_up(worker)
            return
        share = max(TREE_SHARE * 4 / (2 + history.failures), LEAST_TREE_SHARE)
        if history.large_work - self._large_work_before_tree < share * tree_work:
            most_work = history.allowance(CALL_SHARE) + CALL_ROOT_SHARE * root_work
            call = HeuristicCall(worker, Timing.IMPROVEMENT, history, most_work)
            if heuristic := self._best(call):
                self._run(heuristic, call)
                worker.candidates.follow_incumbent()

    def _due(self, call: HeuristicCall) -> Iterator[Heuristic]:
        return (each for each in self._all if call.timing & each.timing and each.is_due(call))

    def _best(self, call: HeuristicCall) -> Heuristic | None:
        """Of those that are due, the one whose recent gains have cost least."""
        return min(
            self._due(call),
            key=lambda each: each.statistics.work / (each.share * (LEAST_GAIN + each.gain)),
            default=None,
        )

    def _run(self, heuristic: Heuristic, call: HeuristicCall) -> bool:
        state, gate = call.worker.state, call.worker.gate
        before, started, gate.source = state.incumbent, state.budget.work, heuristic.name
        seconds, must_solve = state.budget.elapsed, heuristic.run(call)
        gate.source, work = RELAXATION, state.budget.work - started
        heuristic.statistics.count(
            work, state.budget.elapsed - seconds, state.incumbent is not before
        )
        if heuristic.is_large:
            self.history.large_work += work
            self._reward(heuristic, work, before.objective, call.worker)
        state.budget.check()
        return must_solve

    def _reward(self, heuristic: Heuristic, work: float, before: float, worker: Worker) -> None:
        after, scale = worker.state.incumbent.objective, worker.state.objective_scale
        self._idle_calls = 0 if after < before else self._idle_calls + 1
        for each in self._all:
            each.gain *= math.exp(-work / (FADING_SHARE * self.history.total_work + 1))
        if after < before:
            gap = max(after - worker.bound, NARROWEST_GAP * (abs(after) + scale))
            heuristic.gain += min((before - after) / gap, MOST_GAIN)
