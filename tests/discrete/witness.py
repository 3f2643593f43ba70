"""Carry a known optimum through the search, and check every step against it.

Reductions may swap one optimum for another, so each reduced problem is asked for a witness of its
own, whose objective must be the same. It must then satisfy every cut, learned row and root bound,
and lie in an open node whose bound is no higher, for as long as it is better than the cutoff.
"""

from contextlib import ExitStack, contextmanager
from itertools import pairwise
from unittest.mock import patch

import numpy as np

from pyomo_surrogate.core.mip import branch_and_cut, pieces
from pyomo_surrogate.core.mip import root_loop as strengthening
from pyomo_surrogate.core.mip.separation import Separation
from pyomo_surrogate.core.mip.tree.tree import Tree
from pyomo_surrogate.core.mip.worker import Root

# The oracle's points are feasible to about 1e-9.
SLACK = 1e-6


class Lost(AssertionError):
    """A step has cut the witness off."""


class Witness:
    """`oracle(lp)` returns an optimal x, or None. Only the main search is watched."""

    def __init__(self, oracle, work_per_check):
        self.oracle, self.work_per_check = oracle, work_per_check
        self.x, self.root, self.depth, self.checks = None, None, 0, 0
        self.value = np.inf

    def check_reduction(self, problem, reduced, standing):
        before = self.oracle(problem.lp) if self.root is None else self.x
        value = np.inf if before is None else problem.lp.objective(before)
        self.root, self.x = None, reduced and self.oracle(reduced.lp)
        self.value = np.inf if self.x is None else reduced.lp.objective(self.x)
        if value < min(standing.target(), self.value) - SLACK * (1 + abs(value)):
            # The oracle errs too, and the last witness can show that it has.
            self.x = reduced and before[reduced.columns_in(problem)]
            if not (reduced and _is_plan(reduced.lp, self.x, value)):
                raise Lost(f"a reduction has moved the optimum from {value} to {self.value}")
            self.value = value

    def check(self, step, tree=None):
        root, x = self.root, self.x
        margin = SLACK * (1 + abs(self.value))
        if self.depth or x is None or self.value > root.standing.target() - margin:
            return
        self.checks += 1
        learned, limits = root.domain.rows.to_arrays(len(x))
        sides = np.column_stack((x, -x)).ravel()
        faults = {
            "the root's bounds": (sides < root.domain.root_bound - SLACK * (1 + abs(sides))).any(),
            "a cut": _breaks(root.rows.lp.matrix, root.rows.lp.row_upper, x),
            "a learned row": _breaks(learned, limits, x),
            "the root's bound": not root.is_open or root.bound > self.value + margin,
            "the tree": tree is not None
            and all(
                tree.bound_at(each) > self.value + margin for each in _images(x, root.symmetries)
            ),
        }
        for place, is_faulty in faults.items():
            if is_faulty:
                raise Lost(f"{place} has lost the optimum {self.value} in {step}")


def _is_plan(lp, x, objective):
    values, (lower, upper) = np.append(lp.values(x), lp.objective(x)), lp.bounds
    misses = np.maximum(np.append(lower, objective) - values, values - np.append(upper, objective))
    return (misses <= 1e-9 * (1 + abs(values))).all() and (x == x.round())[lp.whole].all()


def _images(x, generators):
    """The tree need keep only one of the points that symmetries make of x."""
    seen, waiting = {x.tobytes()}, [x]
    for point in waiting:
        yield point
        for first, last in pairwise(generators.start):
            image = point.copy()
            image[generators.value[first:last].astype(int) - 1] = point[
                generators.index[first:last]
            ]
            if image.tobytes() not in seen:
                seen.add(image.tobytes())
                waiting.append(image)


def _breaks(matrix, limits, x):
    scale = matrix.term_sizes(x) + matrix.largest_in_rows()
    return (matrix @ x - limits > SLACK * scale + 1e-9).any()


@contextmanager
def witnessed(oracle, work_per_check=1.0):
    """The tree is checked after every node, or else after so much work."""
    witness = Witness(oracle, work_per_check)
    search, reduce = branch_and_cut.branch_and_cut, branch_and_cut.reduce

    def side_search(*arguments):
        witness.depth += 1
        try:
            return search(*arguments)
        finally:
            witness.depth -= 1

    def main_search(problem, standing, scope):
        witness.root = witness.x = None
        return (search if scope.is_main else side_search)(problem, standing, scope)

    def watched_reduce(problem, standing, *, probes):
        reduced = reduce(problem, standing, probes=probes)
        # The oracle knows nothing of switches.
        if not witness.depth and not problem.formulation.switches.size:
            witness.check_reduction(problem, reduced, standing)
        return reduced

    class WatchedRoot(Root):
        def solve(self):
            witness.root = witness.root if witness.depth else self
            is_solved = super().solve()
            witness.check("a solve of the root")
            return is_solved

    class WatchedSeparation(Separation):
        def run_round(self):
            super().run_round()
            witness.check("a round of cuts")

    class WatchedTree:
        def __init__(self, *arguments):
            self.tree = Tree(*arguments)
            self.tree.next_cuts = 0.0

        def __getattr__(self, name):
            return getattr(self.tree, name)

        def run(self, most_nodes, most_work):
            while True:
                is_done = self.tree.run(most_nodes, min(self.work + work_per_check, most_work))
                witness.check("a node", self.tree)
                if is_done or self.solved >= most_nodes or self.work >= most_work:
                    return is_done

    watchers = {"reduce": watched_reduce, "Root": WatchedRoot, "Tree": WatchedTree}
    with ExitStack() as stack:
        for name, watcher in watchers.items():
            stack.enter_context(patch.object(branch_and_cut, name, watcher))
        stack.enter_context(patch.object(branch_and_cut, "branch_and_cut", side_search))
        stack.enter_context(patch.object(strengthening, "Separation", WatchedSeparation))
        stack.enter_context(patch.object(pieces, "branch_and_cut", main_search))
        yield witness
