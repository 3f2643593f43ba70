# cython: infer_types=True
"""The nodes from the root to the one in hand, whose decisions the domain has taken."""

import cython
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_ints
from cython.cimports.pyomo_surrogate.core.mip.node.conflicts import ConflictAnalysis
from cython.cimports.pyomo_surrogate.core.mip.node.domain import DECIDED
from cython.cimports.pyomo_surrogate.core.mip.node.pseudocosts import Pseudocosts
from cython.cimports.pyomo_surrogate.core.mip.tree.nodes import Nodes

from pyomo_surrogate.core.arrays import doubled


class NodePath:
    """The decision of node[d] was taken when the trail had trail_size[d] changes.

    It holds the node that it last went to, and so all of them.
    """

    def __init__(
        self,
        nodes: Nodes,
        root: cython.int,
        conflict_analysis: ConflictAnalysis,
        pseudocosts: Pseudocosts,
    ) -> None:
        self.nodes, self.domain = nodes, conflict_analysis.domain
        self.conflict_analysis, self.pseudocosts = conflict_analysis, pseudocosts
        self.node, self.sibling, self.trail_size = zero_ints(64), zero_ints(64), zero_ints(64)
        self.node[0] = self.held = root
        self.depth = self.last_depth = 0
        self.known_rows = self.domain.rows.count

    def descend(self, child: cython.int, sibling: cython.int) -> int:
        """Take over the caller's hold on a child. Return False if its bounds cannot hold."""
        self.make_room(self.depth + 1)
        self.nodes.release(self.held)
        self.node[self.depth + 1], self.sibling[self.depth + 1] = child, sibling
        self.held, size = child, self.domain.size
        holds = self.decide()
        self.pseudocosts.note_try(self.nodes.node[child].side, self.domain.size - size)
        if not holds:
            self.pseudocosts.note_failure(self.nodes.node[child].side)
        return holds

    def move_to(self, node: cython.int) -> int:
        """Go up to the common ancestor, and down from there. Return False likewise."""
        goal: cython.int = self.nodes.node[node].depth
        depth: cython.int = goal
        self.make_room(goal)
        self.nodes.hold(node)
        ancestor, self.last_depth = node, self.depth
        # The last decision may have failed, so it is never built on.
        while depth > 0 and (depth >= self.depth or self.node[depth] != ancestor):
            self.node[depth], self.sibling[depth] = ancestor, -1
            ancestor, depth = self.nodes.node[ancestor].parent, depth - 1
        self.nodes.release(self.held)
        self.domain.backtrack(self.trail_size[depth + 1] if depth else 0)
        self.held, self.depth = node, depth
        self.domain.wake_from(self.known_rows)
        self.known_rows = self.domain.rows.count
        while self.depth < goal:
            if not self.decide():
                return False
        return True

    def decide(self) -> int:
        self.depth += 1
        self.trail_size[self.depth] = self.domain.size
        node = self.nodes.node + self.node[self.depth]
        if self.domain.tighten(node.side, node.value, DECIDED) and self.domain.propagate():
            return True
        self.conflict_analysis.learn_from_failure()
        return False

    def make_room(self, depth: cython.int) -> int:
        while depth + 1 >= self.node.shape[0]:
            with cython.gil:
                self.node, self.sibling = doubled(self.node), doubled(self.sibling)
                self.trail_size = doubled(self.trail_size)
        return 0

    def return_to_root(self) -> None:
        self.domain.backtrack(0)
        self.depth = 0

    def deepest_sibling(self) -> int:
        """The nearest open node that branches off the path, or −1."""
        for depth in range(self.depth, 0, -1):
            node = self.sibling[depth]
            # Its number may have passed to another node, which then has another parent.
            if node >= 0 and self.nodes.node[node].is_open:  # noqa: SIM102
                if self.nodes.node[node].parent == self.node[depth - 1]:
                    return node
        return -1
