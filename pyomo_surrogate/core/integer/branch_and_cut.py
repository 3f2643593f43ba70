"""The steps of one search: reduce, solve the root, cut, look for plans, and branch.

It starts afresh on what is left, with the cuts as rows, once the root has fixed much, or where the
tree shows that more cuts would pay.
"""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.integer.heuristics.diving import Rule
from pyomo_surrogate.core.integer.heuristics.fixing import fix_near
from pyomo_surrogate.core.integer.heuristics.jumping import jump
from pyomo_surrogate.core.integer.neighbourhoods import around_point
from pyomo_surrogate.core.integer.reduce import reduce
from pyomo_surrogate.core.integer.root import Root, first_corner, solve_by_inspection
from pyomo_surrogate.core.integer.separation import Separation
from pyomo_surrogate.core.integer.side_searches import SideSearches
from pyomo_surrogate.core.integer.standing import OutOfNodes, Standing
from pyomo_surrogate.core.integer.subproblem import Subproblem
from pyomo_surrogate.core.integer.symmetry.generators import is_symmetric
from pyomo_surrogate.core.integer.tree.orbits import Orbits
from pyomo_surrogate.core.integer.tree.tree import Tree
from pyomo_surrogate.core.linalg.machine.memory import available_memory
from pyomo_surrogate.core.outcome import Positions
from pyomo_surrogate.core.search.context import Context

# The share of the integers that the root must have fixed for a restart.
RESTART_SHARE, TREE_RESTART_SHARE = 0.15, 0.25
# A smaller problem is not worth reducing again.
FEWEST_COLUMNS = 30
# A tree that has cost this many times its root, and this much, is hard unless nearly closed.
HARD_FACTOR, HARD_WORK, NEARLY_CLOSED = 1.0, 2e8, 0.4
# It is given up again only while the last root closed this share of the gap that it found.
WORTHWHILE_GAIN = 0.15
PATIENT_SHARE = 0.7
MOST_ROUNDS, SIDE_ROUNDS = 200, 5
# A side search may solve this many nodes. It, and a dive, always get this much work.
SIDE_NODES, LEAST_WORK = 500, 2e7
SIDE_SHARE, DIVE_SHARE = 0.5, 0.5
# Long cutting pauses for a side search once it has tripled the work, beginning from this much.
PAUSE_FACTOR, PAUSE_WORK = 3, 2e8
SLICE_WORK = 1e7
# A problem with no more entries than these tries a bare tree first, for a few milliseconds.
TINY_ENTRIES, TINY_WORK = 500, 4e6


@dataclass(frozen=True)
class Scope:
    """A search at `depth` 0 is the main one, whose bound counts. The others only look for plans."""

    depth: int = 0
    most_nodes: int = sys.maxsize
    # On the meter.
    last_work: float = math.inf


def branch_and_cut(problem: Subproblem, standing: Standing, scope: Scope) -> float:
    """Return a bound on the plans in `problem`. A limit of the whole solve raises."""
    search = _Search(standing, scope)
    try:
        return search.run(problem)
    finally:
        if scope.depth == 0:
            search.survey()
            standing.survey = lambda: None


class _Search:
    def __init__(self, standing: Standing, scope: Scope) -> None:
        self.standing, self.scope, self.meter = standing, scope, standing.meter
        self.is_main, self.started = scope.depth == 0, standing.meter.work
        self.side = SideSearches(self._search_aside)
        self.root: Root | None = None
        self.tree: Tree | None = None
        # What the roots and trees before these have proved and solved.
        self.earlier_bound, self.earlier_nodes = -math.inf, standing.nodes
        # The work that the next cuts get whatever they gain, since the last tree was hard.
        self.patience, self.hard_trees = 0.0, 0
        # The bound at the root of the last hard tree.
        self.base_bound: float | None = None
        if self.is_main:
            standing.survey = self.survey

    def run(self, problem: Subproblem) -> float:
        standing = self.standing
        while reduced := reduce(problem, standing, probes=self.is_main):
            if self.is_main:
                standing.context.journal.say_size("restart" if self.root else "reduced", reduced.lp)
            if not reduced.lp.matrix.nonzeros:
                return solve_by_inspection(reduced, standing)
            if (corner := self._corner(reduced)) is None:
                break
            is_tiny = self.root is None and reduced.lp.matrix.nonzeros <= TINY_ENTRIES
            root = self._plant(Root(reduced, standing, *corner))
            if is_tiny and root.is_open and not self._branch(root, TINY_WORK):
                return self._bound()
            if self.tree:
                self._uproot(root)
            self._strengthen(root)
            if not (root.is_open and (self._has_shrunk(root, RESTART_SHARE) or self._branch(root))):
                return self._bound()
            problem = self._restart_from(root)
        return problem.beyond(standing.target())

    def survey(self) -> None:
        if self.root:
            self.standing.nodes = self.earlier_nodes + (self.tree.solved if self.tree else 0)
            self.standing.raise_bound(self._bound())

    def _bound(self) -> float:
        assert self.root is not None
        least = max(
            self.earlier_bound, self.root.bound, self.tree.bound() if self.tree else -math.inf
        )
        if not self.root.is_open:
            least = self.tree.unsolved_bound if self.tree else math.inf
        problem = self.root.problem
        return min(problem.rounded_up(least), problem.beyond(self.standing.target()))

    def _corner(self, problem: Subproblem) -> tuple[Positions, FloatArray] | None:
        """The first root is solved by the user's method, in the log and the trace."""
        if self.root and problem.basis is not None:
            return problem.basis, self.root_x[problem.columns_in(self.root.problem)]
        context = self.standing.context
        options = replace(context.options, solution="vertex", duals="any")
        if self.is_main:
            return first_corner(problem.lp, replace(context, options=options), self.standing)
        aside = Context.silent(replace(options, method="auto", trace=False), context.budget)
        return first_corner(problem.lp, aside, self.standing)

    def _restart_from(self, root: Root) -> Subproblem:
        if not self.tree:
            self.root_basis, self.root_x = root.relaxation.positions(), root.x
        problem = root.remainder(with_cuts=not self._is_symmetric(root))
        return replace(problem, basis=self.root_basis[: problem.lp.columns + problem.lp.rows])

    def _plant(self, root: Root) -> Root:
        if earlier := self.root:
            root.pseudocosts.inherit(earlier.pseudocosts, root.problem.columns_in(earlier.problem))
            self.earlier_bound = self._bound()
            self.earlier_nodes += self.tree.solved if self.tree else 0
        self.root, self.tree = root, None
        root.solve()
        return root

    def _uproot(self, root: Root) -> None:
        """Give up the tree, and keep the root with all that it has learned."""
        assert self.tree is not None
        self.earlier_bound = self._bound()
        self.earlier_nodes += self.tree.solved
        self.tree = None
        root.domain.backtrack(0)
        root.solve()

    def _has_shrunk(self, root: Root, share: float) -> bool:
        return root.fixed_share >= share and self._can_restart(root)

    def _can_restart(self, root: Root) -> bool:
        is_large = root.problem.lp.columns > FEWEST_COLUMNS
        can_reduce = self.standing.context.options.presolve and not root.problem.has_switches
        return is_large and can_reduce and self.meter.work < self.scope.last_work

    def _is_symmetric(self, root: Root) -> bool:
        """Cuts as rows would hide the symmetry, so then a restart drops them."""
        return self.is_main and is_symmetric(root.problem.lp, root.symmetries)

    def _is_undecided(self, root: Root) -> bool:
        """Whether more work on this root is of use."""
        if not (root.is_solved and root.relaxation.fractional_count):
            return False
        if max(self.earlier_bound, root.bound) >= root.plans.cutoff:
            root.is_open = False
        has_time = self.meter.work < self.scope.last_work
        return root.is_open and has_time and not self._has_shrunk(root, RESTART_SHARE)

    def _allowance(self, share: float) -> float:
        return LEAST_WORK + share * (self.meter.work - self.started - self.side.work)

    def _strengthen(self, root: Root) -> None:
        self._find_first_plan(root)
        separation = Separation(root, self.patience)
        self._cut(root, separation)
        self.patience = 0.0
        for rule in (Rule.PSEUDOCOST, Rule.LARGEST_FIRST):
            self._dive(root, rule)
        if not self.is_main:
            return
        if self._is_undecided(root) and self.side.failures < 3:
            self.side.search(around_point, root, self._allowance(SIDE_SHARE))
            root.solve()
        while self._is_undecided(root) and root.plans.has_best and self.side.failures < 2:
            self.side.improve(root, self._allowance(SIDE_SHARE))
            root.solve()
        # Beside a smaller gap, slighter gains count.
        self._cut(root, separation)
        if self._is_undecided(root) and not separation.has_paid:
            root.rows.drop_all()
            root.solve()

    def _cut(self, root: Root, separation: Separation) -> None:
        most_rounds = MOST_ROUNDS if self.is_main else SIDE_ROUNDS
        paused = max(self.meter.work - self.started, PAUSE_WORK) if self.is_main else math.inf
        while (
            self._is_undecided(root) and separation.is_gaining and separation.rounds < most_rounds
        ):
            separation.run_round()
            if self.meter.work - self.started > PAUSE_FACTOR * paused and self._is_undecided(root):
                self.side.search(around_point, root, self._allowance(SIDE_SHARE))
                root.solve()
                paused = self.meter.work - self.started
        if root.is_solved:
            root.rows.drop_slack()
            root.solve()

    def _dive(self, root: Root, rule: int) -> None:
        if self._is_undecided(root):
            root.diving().dive(rule, root.pseudocosts, self._allowance(DIVE_SHARE))
            root.solve()

    def _round(self, root: Root, x: FloatArray | None) -> None:
        if x is not None and self._is_undecided(root):
            integers = np.asarray(root.domain.integers)
            order = integers[np.argsort(np.abs(x - root.x)[integers], kind="stable")]
            fix_near(root.diving(), x, order, self._allowance(DIVE_SHARE))
            root.solve()

    def _find_first_plan(self, root: Root) -> None:
        if root.plans.cutoff == math.inf:
            self._dive(root, Rule.FEWEST_LOCKS)
        for x in (np.ceil(root.x - 1e-6), np.floor(root.x + 1e-6)):
            if root.plans.cutoff == math.inf:
                self._round(root, x)
        if root.plans.cutoff == math.inf and self._is_undecided(root):
            lp, most_work = root.problem.lp, self._allowance(DIVE_SHARE) / 10
            self._round(root, jump(lp, root.domain, np.zeros(lp.columns), most_work, 0))

    def _search_aside(self, problem: Subproblem, most_work: float) -> float:
        last_work = min(self.meter.work + most_work, self.scope.last_work)
        return branch_and_cut(
            problem, self.standing, Scope(self.scope.depth + 1, SIDE_NODES, last_work)
        )

    def _branch(self, root: Root, most_work: float = math.inf) -> bool:
        """Return whether to restart, which it does after `most_work` in any case."""
        limit, most_nodes = self.standing.context.options.node_limit, self.scope.most_nodes
        if self.is_main and limit is not None:
            most_nodes = limit - self.earlier_nodes
        self.root_basis, self.root_x = root.relaxation.positions(), root.x
        root_work, side_work = self.meter.work - self.started, self.side.work
        trials = (0.5 if self.is_main else 0.2) * (root_work - side_work)
        orbits = Orbits(root.problem.lp, root.symmetries)
        self.tree = tree = Tree(
            root.diving(), root.pseudocosts, orbits, root.bound, trials, available_memory()
        )
        while not tree.run(most_nodes, min(tree.work + SLICE_WORK, most_work)):
            root.take_news()
            if max(self.earlier_bound, tree.bound()) >= root.plans.cutoff:
                break
            if tree.solved >= most_nodes and self.is_main:
                raise OutOfNodes
            if tree.solved >= most_nodes or self.meter.work >= self.scope.last_work:
                return False
            if tree.work >= most_work:
                return True
            if tree.closed_share < NEARLY_CLOSED and tree.unsolved_bound == math.inf:
                if self._has_shrunk(root, TREE_RESTART_SHARE):
                    return True
                if tree.work > HARD_WORK + HARD_FACTOR * root_work and self._more_cuts_may_pay(
                    root
                ):
                    self.hard_trees, self.base_bound = self.hard_trees + 1, root.bound
                    self.patience = PATIENT_SHARE * tree.work
                    return True
            is_due = self.side.work - side_work < self.side.tree_share * tree.work
            if is_due and self.is_main:
                self.side.improve(root, self._allowance(0.05) + 0.2 * root_work)
        root.is_open = False
        return False

    def _more_cuts_may_pay(self, root: Root) -> bool:
        if not (self.is_main and self._can_restart(root)):
            return False
        if self.base_bound is None:
            return True
        gain, gap = root.bound - self.base_bound, root.plans.cutoff - self.base_bound
        return gain > WORTHWHILE_GAIN * gap and not self._is_symmetric(root)
