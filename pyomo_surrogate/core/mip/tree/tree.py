# cython: infer_types=True
"""Branch and bound. It plunges from a node into its children, and then jumps to the best left."""

from __future__ import annotations

import cython
from cython.cimports.libc.math import INFINITY, ceil, floor, ldexp
from cython.cimports.pyomo_surrogate.core.mip.node.candidates import (
    CLOSED,
    SOLVE_AGAIN,
    UNDECIDED,
    Candidates,
)
from cython.cimports.pyomo_surrogate.core.mip.node.conflicts import ConflictAnalysis
from cython.cimports.pyomo_surrogate.core.mip.node.domain import sign_of
from cython.cimports.pyomo_surrogate.core.mip.node.pseudocosts import Pseudocosts
from cython.cimports.pyomo_surrogate.core.mip.node.relaxation import (
    CUT_OFF,
    FAILED,
    SOLVED,
    LpRelaxation,
)
from cython.cimports.pyomo_surrogate.core.mip.node.surrogate import SurrogateRow
from cython.cimports.pyomo_surrogate.core.mip.tree.branching import CHOSEN, PRUNED, Branching
from cython.cimports.pyomo_surrogate.core.mip.tree.nodes import BY_BOUND, BY_ESTIMATE, Nodes
from cython.cimports.pyomo_surrogate.core.mip.tree.orbits import Orbits
from cython.cimports.pyomo_surrogate.core.mip.tree.path import NodePath
from cython.cimports.pyomo_surrogate.core.mip.tree.tree import (
    BETWEEN_NODES,
    BRANCHED,
    CUTS_DUE,
    EXAMINED,
    FINISHED,
    HEURISTICS_DUE,
    LEAF,
    NEW_INCUMBENT,
    NODE_IN_DOUBT,
    NODE_LIMIT,
    RELAXED,
    ROWS_DUE,
    TO_RELAX,
    WORK_LIMIT,
    Pause,  # noqa: F401
)
from cython.cimports.pyomo_surrogate.core.native import Floats

# A plunge goes on at nodes within this share of the way from the best bound to the cutoff.
PLUNGE_SHARE = cython.declare(cython.double, 0.5)
LONGEST_PLUNGE = cython.declare(cython.int, 100)
# One jump in this many goes to the best bound, and the others to the best estimate.
BOUND_TURN = cython.declare(cython.int, 4)
# Strong branching may take this share of the tree's work.
STRONG_BRANCHING_SHARE = cython.declare(cython.double, 0.3)
# Each side is tried this often, or more often while strong branching has had less than this share.
FEWEST_SAMPLES = cython.declare(cython.double, 2)
MOST_SAMPLES = cython.declare(cython.double, 32)
CHEAP_SHARE = cython.declare(cython.double, 0.12)
# Unbounded integers can be tightened for ever, so a node is split after so many solves.
MOST_TURNS = cython.declare(cython.int, 30)
# The work of a node besides its solves and its propagation.
NODE_WORK = cython.declare(cython.double, 500)
# The root is propagated again after this many rows have been learned.
ROWS_PER_ROOT = cython.declare(cython.int, 100)


class Tree:
    """Starts from the root's relaxation, solved. `current` is the node to solve next, or −1.

    A node that cannot be solved, and has no integer left to split, lowers `unsolved_bound`.
    """

    def __init__(
        self,
        relaxation: LpRelaxation,
        candidates: Candidates,
        conflict_analysis: ConflictAnalysis,
        pseudocosts: Pseudocosts,
        orbits: Orbits,
        bound: float,
        room: float,
        spare_rows: int,
    ) -> None:
        """`room` is in bytes. Cuts may add up to `spare_rows` to the relaxation."""
        self.relaxation, self.candidates = relaxation, candidates
        self.domain, self.budget = relaxation.domain, relaxation.budget
        self.conflict_analysis, self.pseudocosts, self.orbits = (
            conflict_analysis,
            pseudocosts,
            orbits,
        )
        self.branching = Branching(
            self.relaxation, self.candidates, self.conflict_analysis, pseudocosts
        )
        self.nodes = Nodes(self.relaxation.basis.variables + spare_rows, room)
        self.current = self.nodes.add(-1, -1, 0.0)
        self.nodes.node[self.current].bound, self.root = bound, self.current
        # Nodes from another tree hang from it, even once all of its own are closed.
        self.nodes.hold(self.root)
        self.path = NodePath(self.nodes, self.current, self.conflict_analysis, pseudocosts)
        self.root_surrogate = SurrogateRow(self.domain.columns)
        self.unsolved_bound = self.root_cutoff = INFINITY
        self.solved = self.jumps = self.plunge = self.root_rows = 0
        self.work = self.closed_share = 0.0
        # Whether `current` is far from the last node, and so should start from its stored basis.
        self.is_far = False
        self.stage, self.reported_cutoff = BETWEEN_NODES, candidates.cutoff
        # The driver sets the rest. Strong branching has this much work to begin with.
        self.strong_branching_work = 0.0
        # From this work on, the tree pauses at the start of a plunge.
        self.next_cuts = self.next_heuristics = INFINITY
        # From this work on, it pauses at any fractional point.
        self.next_rows = INFINITY
        # The examiner's answer to NODE_IN_DOUBT.
        self.ruling = UNDECIDED

    def run(self, most_nodes: cython.longlong, most_work: float) -> int:
        """Go on to the next Pause, and return it. Both limits are on the totals so far."""
        while self.stage != BETWEEN_NODES or self.current >= 0 or self.next_node():
            if self.stage == BETWEEN_NODES:
                if self.solved >= most_nodes:
                    return NODE_LIMIT
                if self.work >= most_work:
                    return WORK_LIMIT
                if self.has_new_incumbent():
                    return NEW_INCUMBENT
                self.begin_node()
                outcome = self.solve_node() if self.orbits.fix(self.path) else LEAF
            elif self.stage == EXAMINED and self.ruling != SOLVE_AGAIN:
                outcome = self.branch_anywhere()
            else:
                self.stage = TO_RELAX if self.stage == EXAMINED else self.stage
                outcome = self.solve_node()
            if outcome != LEAF and outcome != BRANCHED:
                return outcome
            self.end_node(outcome)
        return FINISHED

    def run_without_gil(self, most_nodes: cython.longlong, most_work: cython.double) -> int:
        with cython.nogil:
            pause = self.run(most_nodes, most_work)
        return int(pause)

    def leave_root(self) -> None:
        """For a tree that is to search only the nodes that it is given."""
        if self.relaxation.surrogate.has_cost:
            self.root_surrogate.copy(self.relaxation.surrogate)
        self.current = -1

    def has_nodes(self) -> bool:
        return self.current >= 0 or self.nodes.open_count > 0

    def give_nodes(self, other: Tree, count: cython.int) -> None:
        """Move every second of the best open nodes to a tree of the same problem."""
        for node in self.nodes.best_open(2 * count)[::2]:
            other.nodes.defer(other.nodes.copy_of(self.nodes, node, other.root))
            self.nodes.take(node)

    def has_new_incumbent(self) -> bool:
        """Since this was last asked."""
        before, self.reported_cutoff = self.reported_cutoff, self.candidates.cutoff
        return self.candidates.cutoff < before

    def begin_node(self) -> None:
        self.stage, self.turns = TO_RELAX, 0
        self.node_started, self.depth = self.budget.work, self.nodes.node[self.current].depth
        self.solved += 1
        self.plunge += 1

    def end_node(self, outcome: cython.int) -> int:
        self.stage = BETWEEN_NODES
        if outcome == LEAF:
            self.closed_share += ldexp(1.0, -self.depth)
            self.current = -1
        self.budget.spend(NODE_WORK)
        self.work += self.budget.work - self.node_started
        return 0

    def bound(self) -> float:
        """No solution below the cutoff is better than this."""
        least = self.unsolved_bound
        if self.current >= 0:
            least = min(least, self.nodes.node[self.current].bound)
        if (best := self.nodes.best(BY_BOUND)) >= 0:
            least = min(least, self.nodes.node[best].bound)
        return least

    def bound_at(self, x: Floats) -> float:
        """The bound of the node that is still to be solved and holds x. Infinite if none does."""
        for number in range(self.nodes.used):
            node = self.nodes.node + number
            if node.is_open or number == self.current:
                while node.depth and sign_of(node.side) * x[node.side >> 1] > node.value - 0.5:
                    node = self.nodes.node + node.parent
                if node.depth == 0:
                    return self.nodes.node[number].bound
        return self.unsolved_bound

    def next_node(self) -> int:
        """Go to an open node whose bounds hold. Return False if there is none."""
        while True:
            if self.nodes.is_wasteful():
                self.nodes.prune(self.candidates.cutoff)
            node = self.next_in_plunge()
            is_jump: cython.bint = node < 0
            is_stale: cython.bint = self.candidates.cutoff < self.root_cutoff
            if is_stale or self.domain.rows.count > self.root_rows + ROWS_PER_ROOT:
                self.tighten_root()
                node = node if node >= 0 and self.nodes.node[node].is_open else -1
            if node < 0:
                self.jumps, self.plunge = self.jumps + 1, 0
                node = self.nodes.best(BY_ESTIMATE if self.jumps % BOUND_TURN else BY_BOUND)
            if node < 0:
                return False
            self.nodes.take(node)
            # It counts in the bound from here on, should a limit end the way to it.
            self.current = node
            if self.nodes.node[node].bound < self.candidates.cutoff and self.path.move_to(node):
                self.is_far = is_jump or self.nodes.node[node].depth < self.path.last_depth
                return True
            self.closed_share += ldexp(1.0, -self.nodes.node[node].depth)
            self.current = -1

    def next_in_plunge(self) -> int:
        node = self.path.deepest_sibling()
        if node < 0 or self.nodes.is_crowded():
            return node
        least = self.bound()
        if self.plunge >= LONGEST_PLUNGE + self.nodes.node[node].depth:
            return -1
        is_near: cython.bint = self.nodes.node[node].bound - least <= PLUNGE_SHARE * (
            self.candidates.cutoff - least
        )
        return node if is_near else -1

    def tighten_root(self) -> int:
        """Bring a new cutoff and the learned rows to bear on the root's bounds."""
        self.path.return_to_root()
        self.conflict_analysis.forget()
        self.domain.wake_from(self.domain.model_rows)
        if self.candidates.cutoff < self.root_cutoff:
            self.domain.wake(0)
            self.root_surrogate.tighten(self.domain, self.candidates.cutoff)
        holds = self.domain.propagate()
        self.domain.commit()
        if not holds or self.candidates.cutoff < self.root_cutoff:
            self.nodes.prune(self.candidates.cutoff if holds else -INFINITY)
        self.root_cutoff, self.root_rows = self.candidates.cutoff, self.domain.rows.count
        return 0

    def solve_node(self) -> int:
        """Return LEAF if it is pruned, BRANCHED once it has children, or a Pause."""
        while True:
            if self.stage == TO_RELAX:
                self.turns += 1
                result = self.relax(self.turns == 1)
                if result != SOLVED:
                    return self.doubt_node() if result == FAILED else LEAF
                if self.relaxation.fractional_count == 0:
                    return LEAF if self.settle_whole_point() else self.doubt_node()
                self.candidates.offer_point(self.relaxation)
                if self.has_new_incumbent():
                    self.stage = RELAXED
                    return NEW_INCUMBENT
            self.stage = TO_RELAX
            if self.work >= self.next_rows:
                return ROWS_DUE
            if self.plunge == 1 and self.turns == 1 and self.work > self.next_cuts:
                return CUTS_DUE
            if self.plunge == 1 and self.work > self.next_heuristics:
                return HEURISTICS_DUE
            size = self.domain.size
            self.relaxation.surrogate.tighten(self.domain, self.candidates.cutoff)
            if not self.domain.propagate():
                self.conflict_analysis.learn_from_failure()
                return LEAF
            if self.turns < MOST_TURNS and self.relaxation.is_cut_off(size):
                continue
            is_cheap: cython.bint = self.branching.work < CHEAP_SHARE * self.work
            self.branching.reliable = MOST_SAMPLES if is_cheap else FEWEST_SAMPLES
            allowance = self.strong_branching_work + STRONG_BRANCHING_SHARE * self.work
            choice = self.branching.choose(allowance if self.turns < MOST_TURNS else 0.0)
            if choice == PRUNED or self.nodes.node[self.current].bound >= self.candidates.cutoff:
                return LEAF
            if choice == CHOSEN:
                return self.branch()

    def relax(self, is_first: bool) -> int:
        """Propagate, solve the relaxation, and learn from the result."""
        node = self.nodes.node[self.current]
        if not self.domain.propagate():
            self.conflict_analysis.learn_from_failure()
            return CUT_OFF
        if self.is_far:
            self.is_far = False
            self.nodes.load_basis(self.current, self.relaxation)
        result = self.relaxation.solve(self.candidates.cutoff, INFINITY)
        if is_first and node.distance > 0 and result != FAILED:
            if result == CUT_OFF:
                self.pseudocosts.note_failure(node.side)
            if result == SOLVED or self.relaxation.surrogate.has_cost:
                gain = max(self.relaxation.objective - node.parent_objective, 0.0)
                self.pseudocosts.note_gain(node.side, gain / node.distance)
        if result == CUT_OFF:
            self.conflict_analysis.learn_from_surrogate(self.relaxation.surrogate)
        elif result == SOLVED:
            self.nodes.node[self.current].bound = max(node.bound, self.relaxation.bound)
            if node.depth == 0:
                self.root_surrogate.copy(self.relaxation.surrogate)
        return result

    def settle_whole_point(self) -> int:
        """Return whether a verified solution closes the node. If rounding broke it, none does."""
        if self.candidates.side_to_raise(self.relaxation.x) >= 0:
            return False
        if (
            not self.candidates.offer(self.relaxation.x)
            and self.relaxation.objective < self.candidates.cutoff
        ):
            self.candidates.offer_integers(self.relaxation.x)
        if self.relaxation.bound >= self.candidates.cutoff:
            return True
        looseness, self.relaxation.looseness = self.relaxation.looseness, 0.0
        result = self.relaxation.solve(self.candidates.cutoff, INFINITY)
        self.relaxation.looseness = looseness
        return result == CUT_OFF

    def doubt_node(self) -> int:
        """Where the relaxation has failed, or its whole point has not closed the node."""
        self.ruling = UNDECIDED
        if self.candidates.side_to_raise(self.relaxation.x) >= 0:
            return self.branch_anywhere()
        self.candidates.round_into_node(self.relaxation.x)
        self.stage = EXAMINED
        return NODE_IN_DOUBT

    def branch_anywhere(self) -> int:
        """On the side that `ruling` names, or else on any integer that is not fixed."""
        side = self.ruling
        if side >= 0:
            self.branching.choose_beside(side, self.candidates.candidate[side >> 1])
        can_split: cython.bint = side >= 0 or (
            side == UNDECIDED and self.branching.choose_unfixed()
        )
        # Far out, no float lies between two whole numbers.
        if can_split and floor(self.branching.point) < self.branching.point:
            self.branching.objective = INFINITY
            return self.branch()
        if side != CLOSED:
            self.unsolved_bound = min(self.unsolved_bound, self.nodes.node[self.current].bound)
        return LEAF

    def branch(self) -> int:
        parent, j, x = self.current, self.branching.column, self.branching.point
        if self.nodes.node[parent].depth == 0:
            self.domain.commit()
        down, up = (
            self.nodes.add(parent, 2 * j + 1, -floor(x)),
            self.nodes.add(parent, 2 * j, ceil(x)),
        )
        for turn in range(2):
            child = self.nodes.node + (up if turn else down)
            child.bound, child.parent_objective = (
                self.nodes.node[parent].bound,
                self.branching.objective,
            )
            if self.branching.objective < INFINITY:
                child.distance = ceil(x) - x if turn else x - floor(x)
            gain = self.branching.up_gain if turn else self.branching.down_gain
            child.estimate = child.bound + self.branching.rise + gain
        rises: cython.bint = self.branching.prefers_up()
        self.nodes.store_basis(down if rises else up, self.relaxation)
        self.nodes.defer(down if rises else up)
        self.current = up if rises else down
        if not self.path.descend(self.current, down if rises else up):
            self.current = -1
        return BRANCHED
