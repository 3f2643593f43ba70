# cython: infer_types=True
"""Subtour cuts (Dantzig, Fulkerson and Johnson 1954), and capacity cuts (Laporte and others 1985).

The arcs that hold cannot cycle, so within any set of nodes they form paths, and are fewer than the
nodes by the number of paths. The bounds of the nodes limit the length of a path.
"""

import cython
from cython.cimports.libc.math import INFINITY, ceil, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Lists, Triplets, record
from cython.cimports.pyomo_surrogate.core.linalg.containers.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint
from cython.cimports.pyomo_surrogate.core.mip.cuts.pool import Pool
from cython.cimports.pyomo_surrogate.core.mip.node.domain import sign_of
from cython.cimports.pyomo_surrogate.core.mip.separators.sequences.arcs import HEAD, TAIL, Arcs
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.mip.cuts.separator import SeparatorCall

NEAR = cython.declare(cython.double, tolerances.NEAR)
DERIVED_SHARE = cython.declare(cython.double, tolerances.DERIVED_SHARE)

# A set must hold too many arcs by this much.
LEAST_EXCESS = cython.declare(cython.double, 0.02)
# Growing a set takes the square of its size.
MOST_NODES = cython.declare(cython.int, 2000)

# The loads of a set, and how far they let the end of a path lie above zero, and its start below.
_Load = cython.struct(total=cython.double, above=cython.double, below=cython.double)


def separate(call: SeparatorCall) -> None:
    """Grow a set from each node, by the node that the point ties to it most."""
    point: CutPoint = call.point
    arcs: Arcs = Arcs(point)
    if not arcs.count:
        return
    arcs.find_degree_rows()
    most_work: cython.double = point.work + call.most_work
    first: cython.int = call.seed * 7919 % point.columns
    sets: _Sets = _Sets(arcs)
    offered = set()
    for turn in range(point.columns):
        seed = (first + turn) % point.columns
        if point.work < most_work and sets.ties.end[seed] > sets.ties.start[seed]:
            sets.grow(seed)
            if sets.size and (members := frozenset(sets.member[: sets.size])) not in offered:
                offered.add(members)
                sets.offer(call.pool)


@cython.final
@cython.cclass
class _Sets:
    """member[:size] is the last set that holds too many arcs, which must form so many `paths`."""

    arcs: Arcs
    point: CutPoint
    # For each node: the arcs that leave it, and its neighbours with the values of the arcs to them.
    leaving: Lists
    ties: Lists
    # At 2 × node + end, the least length of the arcs that have that end there.
    least: Floats
    pull: SparseVector
    is_member: Ints
    member: Ints
    size: cython.int
    paths: cython.double

    def __init__(self, arcs: Arcs) -> None:
        self.arcs, self.point, nodes = arcs, arcs.point, arcs.point.columns
        leaving: Triplets = Triplets(arcs.count)
        ties: Triplets = Triplets(2 * arcs.count)
        self.least = zero_floats(2 * nodes)
        for arc in range(1, arcs.count + 1):
            if not arcs.is_kept[arc]:
                continue
            tail, head = arcs.end[2 * arc + TAIL], arcs.end[2 * arc + HEAD]
            record(leaving, tail, arc, 0.0)
            if (level := self.point.slack(arcs.side[arc])) > NEAR:
                record(ties, tail, head, level)
                record(ties, head, tail, level)
            for end in range(2):
                place = 2 * arcs.end[2 * arc + end] + end
                self.least[place] = min(self.least[place] or INFINITY, arcs.length[arc])
        self.leaving, self.ties = Lists(nodes, leaving.count + 1), Lists(nodes, ties.count + 1)
        self.leaving.fill(leaving, True, nodes, 0)
        self.ties.fill(ties, True, nodes, 0)
        self.pull, self.is_member = SparseVector(nodes), zero_ints(nodes)
        self.member = zero_ints(nodes)

    @cython.cfunc
    def grow(self, node: cython.int) -> cython.void:
        """Keep the beginning of it that has the most excess for its size, if any has."""
        count, inside, best, self.size = 0, 0.0, 0.0, 0
        loads = cython.declare(_Load[2])
        loads[0] = loads[1] = _Load(0.0, -INFINITY, -INFINITY)
        while node >= 0 and count < MOST_NODES:
            self.member[count], self.is_member[node], count = node, True, count + 1
            inside += self.pull.value[node]
            paths = max(self.add_load(loads, node, TAIL), self.add_load(loads, node, HEAD), 1.0)
            if (excess := inside - (count - paths)) > max(LEAST_EXCESS, best * count):
                best, self.size, self.paths = excess / count, count, paths
            for k in range(self.ties.start[node], self.ties.end[node]):
                self.pull.add(self.ties.index[k], self.ties.value[k])
            node, most = -1, 0.0
            for k in range(self.pull.count):
                other = self.pull.index[k]
                if not self.is_member[other] and self.pull.value[other] > most:
                    node, most = other, self.pull.value[other]
            self.point.work += 60 + 3.0 * self.pull.count
        for k in range(count):
            self.is_member[self.member[k]] = False
        self.pull.clear()

    @cython.cfunc
    def add_load(self, loads: cython.pointer[_Load], node: cython.int, end: cython.int) -> float:
        """Return how many paths the loads need, if a node's is the least length at that end.

        A path's loads add up to no more than its last value less its first, and one more load.
        """
        load, own = loads + end, self.least[2 * node + end]
        lower, upper = self.point.bound[2 * node], -self.point.bound[2 * node + 1]
        load.total += own
        load.above = max(load.above, upper + (own if end == TAIL else 0.0))
        load.below = max(load.below, (own if end == HEAD else 0.0) - lower)
        longest = load.above + load.below + DERIVED_SHARE * (fabs(load.above) + fabs(load.below))
        return ceil(load.total / longest - NEAR) if longest > 0 else 1.0

    @cython.cfunc
    def offer(self, pool: Pool) -> cython.void:
        arcs, limit = self.arcs, self.size - self.paths
        for k in range(self.size):
            self.is_member[self.member[k]] = True
        for k in range(self.size):
            node = self.member[k]
            for e in range(self.leaving.start[node], self.leaving.end[node]):
                if self.is_member[arcs.end[2 * (arc := self.leaving.index[e]) + HEAD]]:
                    limit += pool.add_slack(arcs.side[arc], 1.0)
            self.point.work += 8.0 * (self.leaving.end[node] - self.leaving.start[node])
        for k in range(self.size):
            self.is_member[self.member[k]] = False
        for k in range(self.size):
            limit -= self.subtract_degree_row(self.member[k], pool.draft)
        pool.add_draft(limit, self.point.value)

    @cython.cfunc
    def subtract_degree_row(self, node: cython.int, draft: SparseVector) -> float:
        """If it is an equation that cancels most of its entries. Return the limit that it takes."""
        point, row_side = self.point, self.arcs.degree_side[2 * node + TAIL]
        if not row_side or point.bound[row_side] != -point.bound[row_side ^ 1]:
            return 0.0
        i, cancelled = (row_side >> 1) - point.columns, 0
        first, last = point.row_start[i], point.row_start[i + 1]
        for k in range(first, last):
            cancelled += draft.value[point.row_index[k]] == -sign_of(row_side) * point.row_value[k]
        if 2 * cancelled <= last - first:
            return 0.0
        for k in range(first, last):
            draft.add(point.row_index[k], sign_of(row_side) * point.row_value[k])
        return -point.bound[row_side]
