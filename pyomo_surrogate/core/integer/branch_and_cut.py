"""The steps of one search: reduce, solve the root, cut, look for plans, and branch."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.integer.heuristics.diving import Diving, Rule
from pyomo_surrogate.core.integer.incumbent import UnboundedRelaxation
from pyomo_surrogate.core.integer.neighbourhoods import around_plan, around_point
from pyomo_surrogate.core.integer.reduce import reduce
from pyomo_surrogate.core.integer.root import Root, first_basis, submit
from pyomo_surrogate.core.integer.separation import Separation
from pyomo_surrogate.core.integer.standing import OutOfNodes, Standing
from pyomo_surrogate.core.integer.subproblem import Subproblem
from pyomo_surrogate.core.integer.tree.tree import Tree
from pyomo_surrogate.core.linalg.machine.memory import available_memory
from pyomo_surrogate.core.search.context import Context

# The search starts afresh, on a smaller problem, once the root has fixed this share of integers.
RESTART_SHARE = 0.2
MOST_ROUNDS, SIDE_ROUNDS = 60, 5
# A smaller search may solve this many nodes, and the tree gives such searches this share of work.
SIDE_NODES, SIDE_SHARE = 500, 0.15
LEAST_SIDE_WORK = 3e7
SLICE_WORK = 2e7


@dataclass(frozen=True)
class Scope:
    """A search at `depth` 0 is the main one, whose bound counts. The others only look for plans."""

    depth: int = 0
    most_nodes: int = sys.maxsize
    # On the meter.
    last_work: float = math.inf


def branch_and_cut(problem: Subproblem, standing: Standing, scope: Scope) -> float:
    """Return a bound on the plans in `problem`. A limit of the whole solve raises."""
    earlier: Root | None = None
    while True:
        reduced = reduce(problem, standing, probes=scope.depth == 0)
        if reduced is None:
            return math.inf if earlier is None else problem.beyond(standing.target())
        search = _Search(reduced, standing, scope, earlier)
        try:
            bound = search.run()
        finally:
            search.survey()
            if scope.depth == 0:
                standing.survey = lambda: None
        if bound is not None:
            return bound
        assert search.root is not None
        earlier, problem = search.root, search.root.remainder(with_cuts=True)


class _Search:
    def __init__(
        self, problem: Subproblem, standing: Standing, scope: Scope, earlier: Root | None
    ) -> None:
        self.problem, self.standing, self.scope, self.earlier = problem, standing, scope, earlier
        self.meter, self.is_main = standing.meter, scope.depth == 0
        self.root: Root | None = None
        self.tree: Tree | None = None
        self.first_nodes = standing.nodes
        self.started = self.meter.work
        self.random = np.random.default_rng(scope.depth)
        self.fixing, self.side_work, self.side_tries, self.side_wins = 0.6, 0.0, 0, 0

    def run(self) -> float | None:
        """None asks for a restart."""
        problem, standing, lp = self.problem, self.standing, self.problem.lp
        if self.is_main:
            standing.context.journal.say_size("presolve", lp)
            standing.survey = self.survey
        if not lp.matrix.nonzeros:
            return self._by_inspection()
        if (positions := first_basis(lp, self._context(), standing)) is None:
            return problem.beyond(standing.target())
        self.root = root = Root(problem, standing, positions)
        if self.earlier:
            root.pseudocosts.inherit(
                self.earlier.pseudocosts, problem.columns_in(self.earlier.problem)
            )
            root.bound = self.earlier.bound
        root.solve()
        self._strengthen(root)
        if root.is_open and not self._should_restart(root):
            self._branch(root)
        if root.is_open and self._should_restart(root) and self.meter.work < self.scope.last_work:
            return None
        return self._bound()

    def survey(self) -> None:
        if self.is_main and self.root:
            self.standing.nodes = self.first_nodes + (self.tree.solved if self.tree else 0)
            self.standing.raise_bound(self._bound())

    def _bound(self) -> float:
        assert self.root is not None
        least = max(self.root.bound, self.tree.bound() if self.tree else -math.inf)
        if not self.root.is_open:
            least = self.tree.unsolved_bound if self.tree else math.inf
        return min(self.problem.rounded_up(least), self.problem.beyond(self.standing.target()))

    def _context(self) -> Context:
        context = self.standing.context
        options = replace(context.options, solution="vertex", duals="any")
        if self.is_main and not self.earlier:
            return replace(context, options=options)
        return Context.silent(replace(options, method="auto", trace=False), context.budget)

    def _by_inspection(self) -> float:
        lp = self.problem.lp
        if (lp.row_lower > 1e-7).any() or (lp.row_upper < -1e-7).any():
            return self.problem.beyond(self.standing.target())
        x = np.where(
            lp.cost > 0, lp.lower, np.where(lp.cost < 0, lp.upper, np.clip(0.0, lp.lower, lp.upper))
        )
        if np.isinf(x).any():
            raise UnboundedRelaxation
        if lp.objective(x) <= self.standing.target():
            submit(self.problem, x, self.standing, must_solve=False)
        return min(lp.objective(x), self.problem.beyond(self.standing.target()))

    def _should_restart(self, root: Root) -> bool:
        can_reduce = (
            self.standing.context.options.presolve and not self.problem.formulation.switches.size
        )
        return can_reduce and root.fixed_share >= RESTART_SHARE and self.problem.lp.columns > 30

    def _strengthen(self, root: Root) -> None:
        if not self._has_work(root):
            return
        separation = Separation(root)
        if root.plans.cutoff == math.inf:
            self._dive(root, (Rule.FEWEST_LOCKS,))
        while self._has_work(root) and not separation.has_stalled:
            if separation.rounds >= (MOST_ROUNDS if self.is_main else SIDE_ROUNDS):
                break
            separation.run_round()
        if root.is_solved:
            root.rows.drop_slack()
            root.solve()
        self._dive(root, (Rule.PSEUDOCOST, Rule.LARGEST_FIRST, Rule.FEWEST_LOCKS))
        if self._has_work(root) and self.scope.depth < 1:
            self._search_near(around_point(root, _diving(root), root.x, self.fixing))
            root.solve()
        while self._has_work(root) and self.scope.depth < 1 and root.plans.has_best:
            improved = self._search_near(around_plan(root, root.x, self.fixing, self.random))
            root.solve()
            if not improved:
                break

    def _has_work(self, root: Root) -> bool:
        is_fractional = root.is_solved and root.relaxation.fractional_count > 0
        return (
            is_fractional
            and not self._should_restart(root)
            and self.meter.work < self.scope.last_work
        )

    def _dive(self, root: Root, rules: tuple[int, ...]) -> None:
        for rule in rules:
            if self._has_work(root):
                _diving(root).dive(
                    rule, root.pseudocosts, LEAST_SIDE_WORK + (self.meter.work - self.started)
                )
                root.solve()

    def _search_near(self, problem: Subproblem) -> bool:
        """Return whether a smaller search has found a better plan."""
        before, started = self.standing.incumbent.objective, self.meter.work
        allowance = LEAST_SIDE_WORK + 0.5 * (started - self.started - self.side_work)
        scope = Scope(
            self.scope.depth + 1, SIDE_NODES, min(started + allowance, self.scope.last_work)
        )
        bound = branch_and_cut(problem, self.standing, scope)
        is_exhausted = bound >= self.standing.target()
        self.fixing += -0.15 * self.fixing if is_exhausted else 0.3 * (1 - self.fixing)
        self.side_work += self.meter.work - started
        self.side_tries += 1
        self.side_wins += (improved := self.standing.incumbent.objective < before)
        return improved

    def _branch(self, root: Root) -> None:
        limit = self.standing.context.options.node_limit
        trials = (1.0 if self.is_main else 0.2) * (self.meter.work - self.started)
        self.tree = tree = Tree(
            _diving(root), root.pseudocosts, root.bound, trials, available_memory()
        )
        most_nodes = self.scope.most_nodes
        if self.is_main and limit is not None:
            most_nodes = limit - self.first_nodes
        root_side_work = self.side_work
        while not tree.run(most_nodes, tree.work + SLICE_WORK):
            root.take_news()
            if tree.bound() >= root.plans.cutoff:
                break
            if tree.solved >= most_nodes and self.is_main:
                raise OutOfNodes
            if tree.solved >= most_nodes or self.meter.work >= self.scope.last_work:
                return
            if (
                self._should_restart(root)
                and tree.closed_share < 0.5
                and tree.unsolved_bound == math.inf
            ):
                root.bound = max(root.bound, tree.bound())
                return
            share = SIDE_SHARE * (1 + 3 * self.side_wins) / (1 + 0.5 * self.side_tries)
            if (
                self.is_main
                and root.plans.has_best
                and self.side_work - root_side_work < share * tree.work
            ):
                self._search_near(around_plan(root, root.x, self.fixing, self.random))
                root.take_news()
        root.is_open = False


def _diving(root: Root) -> Diving:
    return Diving(root.relaxation, root.plans, root.conflicts)
