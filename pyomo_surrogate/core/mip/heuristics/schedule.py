"""The one loop over the heuristics. It knows none of them by name."""

import math
from collections.abc import Iterable, Iterator

from pyomo_surrogate.core.mip.heuristics.heuristic import (
    Heuristic,
    HeuristicCall,
    SearchHistory,
    Timing,
)
from pyomo_surrogate.core.mip.solutions.gate import RELAXATION
from pyomo_surrogate.core.mip.worker import Worker
from pyomo_surrogate.core.runtime.budget import Budget

# The root stops improving its incumbent after so many failed sub-MIPs in a row.
ROOT_FAILURES = 2
# Large heuristics get this share of a tree's work, and more or less as they succeed.
TREE_SHARE, LEAST_TREE_SHARE = 0.2, 0.02
# One call in the tree gets these shares of the search's work and of the root's.
CALL_SHARE, CALL_ROOT_SHARE = 0.05, 0.2


class Heuristics:
    def __init__(self, kinds: Iterable[type[Heuristic]], budget: Budget) -> None:
        self._all, self.history = [kind() for kind in kinds], SearchHistory(budget)
        self._at_nodes = [each for each in self._all if Timing.NODE in each.timing]
        self.statistics = {each.name: each.statistics for each in self._all}
        self._large_work_before_tree = 0.0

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
        history = self.history
        share = max(TREE_SHARE * 4 / (2 + history.failures), LEAST_TREE_SHARE)
        if history.large_work - self._large_work_before_tree < share * tree_work:
            most_work = history.allowance(CALL_SHARE) + CALL_ROOT_SHARE * root_work
            call = HeuristicCall(worker, Timing.IMPROVEMENT, history, most_work)
            if heuristic := self._best(call):
                self._run(heuristic, call)
                worker.candidates.follow_incumbent()

    def _due(self, call: HeuristicCall) -> Iterator[Heuristic]:
        return (each for each in self._all if call.timing in each.timing and each.is_due(call))

    def _best(self, call: HeuristicCall) -> Heuristic | None:
        """Of those that are due, the one whose successes have cost least."""
        return min(
            self._due(call),
            key=lambda each: each.statistics.work_per_success / each.share,
            default=None,
        )

    def _run(self, heuristic: Heuristic, call: HeuristicCall) -> bool:
        state, gate = call.worker.state, call.worker.gate
        before, started, gate.source = state.incumbent, state.budget.work, heuristic.name
        must_solve = heuristic.run(call)
        gate.source, work = RELAXATION, state.budget.work - started
        heuristic.statistics.count(work, state.incumbent is not before)
        self.history.large_work += work * heuristic.is_large
        state.budget.check()
        return must_solve
