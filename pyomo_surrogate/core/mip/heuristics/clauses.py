"""The search by clauses, for models whose rules are hard to meet and tell the relaxation little."""

import numpy as np

from pyomo_surrogate.core.mip.heuristics.heuristic import Heuristic, HeuristicCall, Timing
from pyomo_surrogate.core.mip.heuristics.kernels.clause_search import ClauseSearch
from pyomo_surrogate.core.mip.node.domain import Domain
from pyomo_surrogate.core.mip.worker import Worker

# It is given up once so many more of its points have failed than have been solutions.
MOST_FAILURES = 3


class Clauses(Heuristic):
    """It keeps its clauses from call to call, until a restart."""

    name = "clause search"
    timing = Timing.IMPROVEMENT
    is_large = True

    def __init__(self) -> None:
        super().__init__()
        self._worker: Worker | None = None
        self._failures, self._own_objective = 0, np.nan

    def is_due(self, call: HeuristicCall) -> bool:
        is_long = call.history.is_long and call.worker.problem.lp.whole.any()
        return bool(is_long) and self._failures < MOST_FAILURES

    def run(self, call: HeuristicCall) -> bool:
        worker, state = call.worker, call.worker.state
        if worker is not self._worker:
            self._search = ClauseSearch(Domain(worker.remainder().lp, state.budget))
        if worker is not self._worker or state.incumbent.objective != self._own_objective:
            self._aim(call)
        self._worker, last_work = worker, state.budget.work + call.allowance(0.0)
        while (x := self._search.run(worker.cutoff, last_work - state.budget.work)) is not None:
            before = state.incumbent
            worker.gate.submit(x, must_solve=not worker.problem.lp.whole.all())
            worker.candidates.follow_incumbent()
            if state.incumbent is before:
                # Propagation has missed what the continuous columns cannot do.
                self._failures, self._own_objective = self._failures + 1, np.nan
                return False
            self._failures = max(self._failures - 1, 0)
        self._own_objective = state.incumbent.objective
        if self._search.is_exhausted:
            worker.partner_bound = np.inf
            worker.close()
        return False

    def _aim(self, call: HeuristicCall) -> None:
        """At the incumbent, or else at the relaxation's point. What is raised there comes first."""
        worker, lp = call.worker, call.worker.problem.lp
        x = np.array(worker.candidates.best) if worker.candidates.has_best else worker.x
        integers = np.flatnonzero(lp.whole).astype(np.int32)
        raised = np.minimum(worker.x - lp.lower, 1.0)[integers]
        raised += call.history.random.uniform(0, 0.1, len(integers))
        self._search.aim_at(x, integers[np.argsort(-raised)])
