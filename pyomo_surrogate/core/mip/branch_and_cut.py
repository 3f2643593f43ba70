"""The steps of one search: presolve, solve the root, strengthen it, and branch.

It starts afresh on what is left, with the cuts as rows, once the root has fixed much, or where the
tree shows that more cuts would pay.
"""

import math
import sys
from collections import defaultdict
from dataclasses import replace

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.mip.heuristics.schedule import Heuristics
from pyomo_surrogate.core.mip.node.pooled_rows import PooledRows
from pyomo_surrogate.core.mip.presolve.reduce import reduce
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.root_loop import strengthen_root
from pyomo_surrogate.core.mip.root_lp import first_vertex, solve_without_rows
from pyomo_surrogate.core.mip.settings import Settings
from pyomo_surrogate.core.mip.state import OutOfNodes, SearchState
from pyomo_surrogate.core.mip.statistics import Statistics, summary
from pyomo_surrogate.core.mip.symmetry.generators import is_symmetric
from pyomo_surrogate.core.mip.team import Team
from pyomo_surrogate.core.mip.tree.tree import Pause, Tree
from pyomo_surrogate.core.mip.tree_search import TreeSearch
from pyomo_surrogate.core.mip.worker import RESTART_SHARE, Worker
from pyomo_surrogate.core.outcome import Positions

# A tree that has closed this share of itself is not given up for a restart.
NEARLY_CLOSED = 0.4
# The share of the integers that must be fixed for a tree to restart.
TREE_RESTART_SHARE = 0.25
# After a hard tree, the root's cuts get this share of its work even if they gain nothing.
PATIENT_SHARE = 0.7
# Another hard tree restarts only if those cuts have closed this share of the gap that they found.
WORTHWHILE_GAIN = 0.15


def branch_and_cut(problem: Subproblem, state: SearchState, settings: Settings) -> float:
    """Leave the best solution in `state`, and return a bound on all. A user's limit raises."""
    search = _BranchAndCut(state, settings)
    settings.listener.on_start()
    try:
        return search.run(problem)
    finally:
        search.report()


def _with_new_lazy_rows(problem: Subproblem, state: SearchState) -> Subproblem | None:
    if not (state.pools and (pool := state.pools.lazy)):
        return None
    rows = PooledRows(problem, pool, max(state.pools.first, problem.lazy_rows))
    if not rows.update():
        return None
    return replace(problem, lp=rows.added_to(problem.lp), basis=None, lazy_rows=pool.count)


class _BranchAndCut:
    def __init__(self, state: SearchState, settings: Settings) -> None:
        self.state, self.settings = state, settings
        self.heuristics = Heuristics(settings, state.budget)
        self.cut_statistics: dict[str, Statistics] = defaultdict(Statistics)
        self.worker: Worker | None = None
        # The last root's point, from which a restart goes on.
        self.root_x: FloatArray | None = None
        # From the last hard tree: the work that it earns the next cuts, and its root's bound.
        self.patience = 0.0
        self.hard_bound: float | None = None

    def run(self, problem: Subproblem) -> float:
        while reduced := self._presolve(problem):
            if not reduced.lp.matrix.nonzeros:
                bound = solve_without_rows(reduced, self.state)
                if (longer := _with_new_lazy_rows(reduced, self.state)) is None:
                    return bound
                problem, self.worker = longer, None
                continue
            is_first = self.worker is None
            if (worker := self._solve_root(reduced)) is None:
                break
            is_tiny = reduced.lp.matrix.nonzeros <= self.settings.bare_tree_entries
            if is_first and is_tiny and worker.is_open:
                self._try_bare_tree(worker)
            strengthen_root(worker, self.heuristics, self.cut_statistics, self.patience)
            self.patience, vertex, root_cuts = 0.0, worker.vertex, worker.rows.count
            restarts = worker.is_open and (
                worker.restart_would_pay(RESTART_SHARE) or self._branch(worker)
            )
            if restarts and worker.rows.count > root_cuts:
                worker.domain.backtrack(0)
                worker.drop_slack_cuts()
                vertex = worker.vertex
            if not (restarts and worker.is_open):
                return worker.bound
            problem = self._restart(worker, *vertex)
        return problem.beyond(self.state.target())

    def report(self) -> None:
        if self.worker:
            self.worker.update_state()
        if self.state.context.journal.log:
            found = {"cuts": self.cut_statistics, "plans": self.heuristics.statistics}
            for kind, statistics in found.items():
                for line in summary(statistics):
                    self.state.context.journal.say(kind, line)

    def _presolve(self, problem: Subproblem) -> Subproblem | None:
        reduced = reduce(problem, self.state.context, probes=self.settings.probing)
        self.settings.listener.on_presolve(problem, reduced, self.state)
        if reduced:
            self.state.context.journal.say_size("restart" if self.worker else "reduced", reduced.lp)
        return reduced

    def _solve_root(self, problem: Subproblem) -> Worker | None:
        """None if the relaxation is infeasible."""
        earlier, state, settings = self.worker, self.state, self.settings
        if earlier and self.root_x is not None and problem.basis is not None:
            columns = problem.columns_in(earlier.problem)
            earlier.report()
            start = problem.basis, self.root_x[columns]
            worker = Worker(problem, state, settings, start, earlier.bound)
            worker.pseudocosts.inherit(earlier.pseudocosts, columns)
        elif vertex := first_vertex(problem, state):
            worker = Worker(problem, state, settings, vertex)
        else:
            return None
        self.worker = worker
        worker.solve_root()
        return worker

    def _restart(self, worker: Worker, basis: Positions, x: FloatArray) -> Subproblem:
        problem = worker.remainder(with_cuts=not self._is_symmetric(worker), is_restart=True)
        self.root_x = x
        return replace(problem, basis=basis[: problem.lp.columns + problem.lp.rows])

    def _try_bare_tree(self, worker: Worker) -> None:
        search = TreeSearch(worker, self.heuristics, self.cut_statistics)
        if search.advance(self._most_nodes(), self.settings.bare_tree_work) == Pause.FINISHED:
            worker.close()
        else:
            worker.drop_tree()
            worker.solve_root()

    def _branch(self, worker: Worker) -> bool:
        """Return whether to restart."""
        root_work, node_limit = self.heuristics.history.total_work, self._node_limit()
        search = TreeSearch(worker, self.heuristics, self.cut_statistics)
        with Team(search, self._most_nodes(), root_work) as team:
            while worker.is_open and (pause := team.advance()) != Pause.FINISHED:
                worker.candidates.follow_incumbent()
                least = min(search.tree.bound(), worker.partner_bound)
                if max(worker.earlier_bound, least) >= worker.cutoff:
                    worker.partner_bound = math.inf
                    break
                if self.state.nodes >= node_limit:
                    raise OutOfNodes
                if pause == Pause.NODE_LIMIT or not self.state.budget.has_work_left:
                    return False
                if self._should_restart(worker, search.tree, team, root_work):
                    return True
                self.heuristics.improve_in_tree(worker, team.work, root_work)
        worker.close()
        return False

    def _should_restart(self, worker: Worker, tree: Tree, team: Team, root_work: float) -> bool:
        if team.closed_share >= NEARLY_CLOSED or tree.unsolved_bound < math.inf:
            return False
        if worker.restart_would_pay(TREE_RESTART_SHARE):
            return True
        is_hard = team.work > self.settings.hard_tree_work + root_work
        if not (is_hard and worker.restart_would_pay() and self._more_cuts_may_pay(worker)):
            return False
        self.patience, self.hard_bound = PATIENT_SHARE * team.work, worker.root_bound
        return True

    def _more_cuts_may_pay(self, worker: Worker) -> bool:
        if self.hard_bound is None:
            return True
        gain, gap = worker.root_bound - self.hard_bound, worker.cutoff - self.hard_bound
        return gain > WORTHWHILE_GAIN * gap and not self._is_symmetric(worker)

    def _is_symmetric(self, worker: Worker) -> bool:
        return self.settings.keeps_symmetry and is_symmetric(worker.problem.lp, worker.symmetries)

    def _most_nodes(self) -> int:
        """For the next tree."""
        return min(self.settings.nodes_per_tree, self._node_limit() - self.state.nodes)

    def _node_limit(self) -> int:
        limit = self.state.context.options.node_limit
        return sys.maxsize if limit is None else min(limit, sys.maxsize)
