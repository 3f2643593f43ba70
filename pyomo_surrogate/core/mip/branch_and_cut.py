"""The steps of one search: reduce, solve the root, strengthen it, and branch.

It starts afresh on what is left, with the cuts as rows, once the root has fixed much, or where the
tree shows that more cuts would pay.
"""

import math
from dataclasses import replace

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.mip.node_cuts import NodeCuts
from pyomo_surrogate.core.mip.presolve.reduce import reduce
from pyomo_surrogate.core.mip.root_loop import RESTART_SHARE, Strengthening
from pyomo_surrogate.core.mip.settings import Scope
from pyomo_surrogate.core.mip.side_searches import SideSearches
from pyomo_surrogate.core.mip.state import OutOfNodes, Standing
from pyomo_surrogate.core.mip.subproblem import Subproblem
from pyomo_surrogate.core.mip.symmetry.generators import is_symmetric
from pyomo_surrogate.core.mip.tree.orbits import Orbits
from pyomo_surrogate.core.mip.tree.tree import Tree
from pyomo_surrogate.core.mip.worker import Root, first_vertex, solve_by_inspection
from pyomo_surrogate.core.outcome import Positions
from pyomo_surrogate.core.runtime.machine.memory import available_memory

# A problem with no more entries than these tries a bare tree first, for a few milliseconds.
TINY_ENTRIES, TINY_WORK = 500, 4e6
# A tree that has closed less than this share is given up if this share of the integers is fixed,
NEARLY_CLOSED, TREE_RESTART_SHARE = 0.4, 0.25
# or if it is hard: it has cost as much as its root, and this much more. Cuts then get this share.
HARD_WORK, PATIENT_SHARE = 2e8, 0.7
# That happens again only while those cuts have closed this share of the gap that they found.
WORTHWHILE_GAIN = 0.15
# Strong branching starts with this share of the root's work, in the main search and in others.
TRIAL_SHARE, SIDE_TRIAL_SHARE = 0.5, 0.2
# A side search in the tree gets these shares of all the work and of the root's, and so many nodes.
SIDE_SHARE, SIDE_ROOT_SHARE, SIDE_NODES = 0.05, 0.2, 500
SLICE_WORK = 1e7


def branch_and_cut(problem: Subproblem, standing: Standing, scope: Scope) -> float:
    """Return a bound on the solutions in `problem`. A limit of the whole solve raises."""
    search = _Search(standing, scope)
    if not scope.is_main:
        return search.run(problem)
    standing.survey = search.survey
    try:
        return search.run(problem)
    finally:
        search.survey()
        standing.survey = lambda: None


class _Search:
    def __init__(self, standing: Standing, scope: Scope) -> None:
        self.standing, self.scope = standing, scope
        self.side = SideSearches(standing.meter, self._search_aside)
        self.root: Root | None = None
        self.tree: Tree | None = None
        # The root's basis and point, from which a restart goes on.
        self.vertex: tuple[Positions, FloatArray] | None = None
        self.earlier_nodes = standing.nodes
        # From the last hard tree: the work that it earns the next cuts, and its root's bound.
        self.patience = 0.0
        self.hard_bound: float | None = None

    def run(self, problem: Subproblem) -> float:
        standing, scope = self.standing, self.scope
        while reduced := reduce(problem, standing, probes=scope.is_main):
            if scope.is_main:
                standing.context.journal.say_size("restart" if self.root else "reduced", reduced.lp)
            if not reduced.lp.matrix.nonzeros:
                return solve_by_inspection(reduced, standing)
            is_tiny = self.root is None and reduced.lp.matrix.nonzeros <= TINY_ENTRIES
            if (root := self._solve_root(reduced)) is None:
                break
            if is_tiny and root.is_open:
                self._try_bare_tree(root)
            Strengthening(root, scope, self.side).run(self.patience)
            self.patience, self.vertex, cuts = 0.0, root.vertex, root.rows.count
            restarts = root.is_open and (
                scope.allows_restart(root, RESTART_SHARE) or self._branch(root)
            )
            if restarts and root.rows.count > cuts:
                root.domain.backtrack(0)
                root.drop_slack_cuts()
                self.vertex = root.vertex
            if not (restarts and root.is_open):
                return self._bound(root)
            problem = root.remainder(with_cuts=not self._is_symmetric(root), is_restart=True)
            problem = replace(problem, basis=self.vertex[0][: problem.lp.columns + problem.lp.rows])
        return problem.beyond(standing.target())

    def survey(self) -> None:
        if self.root:
            self.standing.nodes = self.earlier_nodes + (self.tree.solved if self.tree else 0)
            self.standing.raise_bound(self._bound(self.root))

    def _bound(self, root: Root) -> float:
        least = max(root.earlier_bound, root.bound, self.tree.bound() if self.tree else -math.inf)
        if not root.is_open:
            least = self.tree.unsolved_bound if self.tree else math.inf
        return min(root.problem.rounded_up(least), root.problem.beyond(self.standing.target()))

    def _solve_root(self, problem: Subproblem) -> Root | None:
        """None if the relaxation is infeasible."""
        earlier, standing = self.root, self.standing
        if earlier and self.vertex and problem.basis is not None:
            columns = problem.columns_in(earlier.problem)
            root = Root(
                problem,
                standing,
                problem.basis,
                self.vertex[1][columns],
                is_main=self.scope.is_main,
            )
            root.pseudocosts.inherit(earlier.pseudocosts, columns)
            root.earlier_bound = self._fell_tree(earlier)
        elif vertex := first_vertex(problem, self._first_context(), standing):
            root = Root(problem, standing, *vertex, is_main=self.scope.is_main)
        else:
            return None
        self.root = root
        root.solve()
        return root

    def _first_context(self) -> Context:
        """The main root is solved by the user's method, in the log and the trace."""
        context = self.standing.context
        options = replace(context.options, solution="vertex", duals="any")
        if self.scope.is_main:
            return replace(context, options=options)
        return Context.silent(replace(options, method="auto", trace=False), context.budget)

    def _fell_tree(self, root: Root) -> float:
        """Return the bound that it has proved."""
        bound, nodes = self._bound(root), self.tree.solved if self.tree else 0
        self.earlier_nodes, self.tree = self.earlier_nodes + nodes, None
        return bound

    def _plant_tree(self, root: Root) -> Tree:
        share = TRIAL_SHARE if self.scope.is_main else SIDE_TRIAL_SHARE
        orbits, trials = Orbits(root.problem.lp, root.symmetries), share * self.side.other_work
        cuts, room = NodeCuts(root, self.scope), available_memory()
        self.tree = Tree(
            root.diving(),
            root.pseudocosts,
            orbits,
            root.bound,
            trials,
            room,
            cuts.add,
            cuts.spare_rows,
        )
        return self.tree

    def _most_nodes(self) -> int:
        limit = self.standing.context.options.node_limit
        is_limited = self.scope.is_main and limit is not None
        return (limit or 0) - self.earlier_nodes if is_limited else self.scope.most_nodes

    def _try_bare_tree(self, root: Root) -> None:
        """If it does not finish, the root keeps all that it has learned."""
        if self._plant_tree(root).run(self._most_nodes(), TINY_WORK):
            root.is_open = root.is_solved = False
            return
        root.earlier_bound = self._fell_tree(root)
        root.domain.backtrack(0)
        root.solve()

    def _branch(self, root: Root) -> bool:
        """Return whether to restart."""
        side, most_nodes = self.side, self._most_nodes()
        root_work, side_work = side.total_work, side.work
        tree = self._plant_tree(root)
        while not tree.run(most_nodes, tree.work + SLICE_WORK):
            root.take_news()
            if max(root.earlier_bound, tree.bound()) >= root.candidates.cutoff:
                break
            if tree.solved >= most_nodes and self.scope.is_main:
                raise OutOfNodes
            if tree.solved >= most_nodes or not self.scope.has_work_left(root):
                return False
            if tree.closed_share < NEARLY_CLOSED and tree.unsolved_bound == math.inf:
                if self.scope.allows_restart(root, TREE_RESTART_SHARE):
                    return True
                if tree.work > HARD_WORK + root_work and self._more_cuts_may_pay(root):
                    self.patience, self.hard_bound = PATIENT_SHARE * tree.work, root.bound
                    return True
            if self.scope.is_main and side.work - side_work < side.tree_share * tree.work:
                side.improve(root, side.allowance(SIDE_SHARE) + SIDE_ROOT_SHARE * root_work)
        root.is_open = False
        return False

    def _more_cuts_may_pay(self, root: Root) -> bool:
        if not (self.scope.is_main and self.scope.allows_restart(root)):
            return False
        if self.hard_bound is None:
            return True
        gain, gap = root.bound - self.hard_bound, root.candidates.cutoff - self.hard_bound
        return gain > WORTHWHILE_GAIN * gap and not self._is_symmetric(root)

    def _is_symmetric(self, root: Root) -> bool:
        """Cuts as rows would hide the symmetry, so then a restart drops them."""
        return self.scope.is_main and is_symmetric(root.problem.lp, root.symmetries)

    def _search_aside(self, problem: Subproblem, most_work: float) -> float:
        scope = Scope(False, SIDE_NODES, self.standing.meter.work + most_work)
        return branch_and_cut(problem, self.standing, scope)
