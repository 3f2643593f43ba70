# cython: infer_types=True
"""A fill-reducing order, by approximate minimum fill on a quotient graph.

The graph and its degree bounds are those of Amestoy, Davis and Duff (1996); the scores are the
local fill and the mean local fill of Rothberg and Eisenstat (1998). An eliminated node lives on as
an *element*: the clique of its neighbours. Nodes with the same neighbours are merged, and `weight`
counts the originals.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, sqrt
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_ints
from cython.cimports.pyomo_surrogate.core.native import Ints, Longs

from pyomo_surrogate.core.arrays import IntArray
from pyomo_surrogate.core.runtime.budget import Budget

NONE = cython.declare(cython.int, -1)
# A hub has this many times the usual number of neighbours, and at least that many.
HUB_FACTOR = cython.declare(cython.double, 10)
LEAST_HUB = cython.declare(cython.double, 200)
# List entries visited between two checks of the clock.
WORK_PER_CHECK = cython.declare(cython.longlong, 5_000_000)


def fill_reducing_order(
    start: Longs,
    index: Ints,
    budget: Budget,
    most_operations: float,
    most_visits: float = INFINITY,
    mean_fill: bool = False,
) -> IntArray | None:
    """Order a symmetric graph without loops. Return None once the factor is sure to be too dear,
    or the ordering itself has visited too many entries.

    The plain fill is mostly the better score. The mean fill is far better on meshes, such as a
    network over time, and is slower to set nodes aside as hubs.
    """
    graph: QuotientGraph = QuotientGraph(start, index, mean_fill)
    while graph.remaining > 0:
        with cython.nogil:
            graph.eliminate_some()
        budget.check_time()
        most_visits -= graph.work
        if graph.operations > most_operations or (graph.remaining and most_visits < 0):
            return None
    order = graph.finish()
    # In a transport problem all are hubs, and those with fewer neighbours are the side to go first.
    if len(hubs := order[graph.placed :]) > 1:
        hubs[:] = hubs[np.argsort(np.diff(start)[hubs], kind="stable")]
    return order


@cython.final
@cython.cclass
class QuotientGraph:
    # Node i lists `elements[i]` elements and then its other neighbours, `length[i]` in all, from
    # pool[first[i]]. An element lists its nodes. A length of NONE marks what is gone.
    pool: Ints
    first: Longs
    length: Ints
    elements: Ints
    # Zero for all but live nodes; negated while a node is in the new element.
    weight: Ints
    # Of a node, a bound on the weight of its neighbours; of an element, the weight of its nodes.
    degree: Ints
    # Of an element, `stamp` plus the weight of its nodes outside the new element.
    mark: Longs
    # Nodes of equal score, doubly linked.
    score: Ints
    head: Ints
    after: Ints
    before: Ints
    # Nodes of equal checksum, which may be twins.
    checksum: Ints
    alike_head: Ints
    # The nodes merged into each node, as a ring.
    ring: Ints
    order: Ints
    size: cython.Py_ssize_t
    used: cython.Py_ssize_t
    placed: cython.Py_ssize_t
    remaining: cython.Py_ssize_t
    lowest: cython.Py_ssize_t
    stamp: cython.longlong
    work: cython.longlong
    operations: cython.double
    mean_fill: cython.bint

    def __init__(self, start: Longs, index: Ints, mean_fill: cython.bint) -> None:
        size = self.size = start.shape[0] - 1
        self.pool = np.empty(2 * index.shape[0] + 2 * size + 1, np.int32)
        self.first, self.mark = np.zeros(size, np.longlong), np.zeros(size, np.longlong)
        self.length, self.elements = zero_ints(size), zero_ints(size)
        self.weight, self.degree, self.score = zero_ints(size), zero_ints(size), zero_ints(size)
        self.after, self.before, self.ring = zero_ints(size), zero_ints(size), zero_ints(size)
        self.checksum, self.order = zero_ints(size), zero_ints(size)
        self.head, self.alike_head = zero_ints(size + 1), zero_ints(size + 1)
        self.head[:] = NONE
        self.alike_head[:] = NONE
        self.stamp, self.mean_fill = 1, mean_fill
        # Hubs would make every step slow, and belong at the end anyway.
        hub: cython.double = (
            sqrt(size) if mean_fill else min(sqrt(size), index.shape[0] // (size + 1))
        )
        hub = max(HUB_FACTOR * hub, LEAST_HUB)
        i: cython.int
        k: cython.Py_ssize_t
        for i in range(size):
            self.ring[i] = i
            self.weight[i] = start[i + 1] - start[i] <= hub
            self.remaining += self.weight[i]
        last: cython.Py_ssize_t = size
        for i in range(size - 1, -1, -1):
            if self.weight[i] == 0:
                last -= 1
                self.order[last], self.length[i] = i, NONE
                continue
            self.first[i] = self.used
            for k in range(start[i], start[i + 1]):
                self.pool[self.used] = index[k]
                self.used += self.weight[index[k]]
            self.length[i] = self.degree[i] = self.used - self.first[i]
            self.enqueue(i, self.degree[i])

    def finish(self) -> IntArray:
        return np.array(self.order)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def eliminate_some(self) -> cython.int:
        self.work = 0
        while self.remaining > 0 and self.work < WORK_PER_CHECK:
            while self.head[self.lowest] == NONE:
                self.lowest += 1
            pivot: cython.int = self.head[self.lowest]
            left: cython.Py_ssize_t = self.remaining
            self.dequeue(pivot)
            self.place(pivot)
            if self.used + self.remaining >= self.pool.shape[0]:
                self.compact()
            self.form_element(pivot)
            self.measure_elements(pivot)
            self.update_neighbours(pivot)
            self.merge_twins(pivot)
            self.score_neighbours(pivot)
            width: cython.double = left - self.remaining
            height: cython.double = self.degree[pivot]
            self.operations += width * (height * (height + width) + width * width / 3) / 2
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def form_element(self, pivot: cython.int) -> cython.int:
        """Replace the pivot's list by the nodes that it reaches, and absorb its elements."""
        begin: cython.Py_ssize_t = self.used
        own: cython.Py_ssize_t = self.first[pivot]
        k: cython.Py_ssize_t
        self.degree[pivot] = 0
        for k in range(own, own + self.elements[pivot]):
            element: cython.int = self.pool[k]
            self.gather(pivot, self.first[element], self.first[element] + self.length[element])
            self.length[element] = NONE
        self.gather(pivot, own + self.elements[pivot], own + self.length[pivot])
        self.first[pivot], self.length[pivot] = begin, self.used - begin
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def gather(
        self, pivot: cython.int, begin: cython.Py_ssize_t, end: cython.Py_ssize_t
    ) -> cython.int:
        k: cython.Py_ssize_t
        for k in range(begin, end):
            node: cython.int = self.pool[k]
            if self.weight[node] > 0:
                self.degree[pivot] += self.weight[node]
                self.weight[node] = -self.weight[node]
                self.pool[self.used] = node
                self.used += 1
                self.dequeue(node)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def measure_elements(self, pivot: cython.int) -> cython.int:
        k: cython.Py_ssize_t
        q: cython.Py_ssize_t
        for k in range(self.first[pivot], self.used):
            node: cython.int = self.pool[k]
            for q in range(self.first[node], self.first[node] + self.elements[node]):
                element: cython.int = self.pool[q]
                if self.mark[element] < self.stamp:
                    self.mark[element] = self.stamp + self.degree[element]
                self.mark[element] += self.weight[node]
            self.work += self.length[node]
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def update_neighbours(self, pivot: cython.int) -> cython.int:
        """Prune each neighbour's list, and bound its degree outside the new element."""
        k: cython.Py_ssize_t
        q: cython.Py_ssize_t
        other: cython.int
        for k in range(self.first[pivot], self.used):
            node: cython.int = self.pool[k]
            begin: cython.Py_ssize_t = self.first[node]
            end: cython.Py_ssize_t = begin
            outside: cython.longlong = 0
            total: cython.longlong = 0
            for q in range(begin, begin + self.elements[node]):
                other = self.pool[q]
                if self.mark[other] == self.stamp:
                    self.length[other] = NONE
                elif self.length[other] != NONE:
                    outside += self.mark[other] - self.stamp
                    total += other
                    self.pool[end] = other
                    end += 1
            middle: cython.Py_ssize_t = end
            for q in range(begin + self.elements[node], begin + self.length[node]):
                other = self.pool[q]
                if self.weight[other] > 0:
                    outside += self.weight[other]
                    total += other
                    self.pool[end] = other
                    end += 1
            if end == begin:
                # It has no neighbour of its own, so it goes with the pivot at no cost.
                self.weight[node] = -self.weight[node]
                self.degree[pivot] -= self.weight[node]
                self.length[node] = NONE
                self.place(node)
                continue
            # There is room for the new element: the pivot or one of its elements has just left.
            self.pool[end] = self.pool[middle]
            self.pool[middle] = pivot
            self.elements[node], self.length[node] = middle - begin + 1, end - begin + 1
            self.degree[node] = min(self.degree[node], outside)
            self.checksum[node] = total % self.size
            self.after[node] = self.alike_head[self.checksum[node]]
            self.alike_head[self.checksum[node]] = node
        self.stamp += self.size + 1
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def merge_twins(self, pivot: cython.int) -> cython.int:
        k: cython.Py_ssize_t
        q: cython.Py_ssize_t
        for k in range(self.first[pivot], self.used):
            if self.weight[self.pool[k]] == 0:
                continue
            node: cython.int = self.alike_head[self.checksum[self.pool[k]]]
            self.alike_head[self.checksum[self.pool[k]]] = NONE
            while node != NONE and self.after[node] != NONE:
                if self.weight[node] != 0:
                    for q in range(self.first[node], self.first[node] + self.length[node]):
                        self.mark[self.pool[q]] = self.stamp
                    self.absorb_twins(node)
                    self.stamp += 1
                node = self.after[node]
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def absorb_twins(self, node: cython.int) -> cython.int:
        """Merge into `node`, whose list is marked, the later nodes that have the same list."""
        other: cython.int = self.after[node]
        while other != NONE:
            if self.length[other] == self.length[node]:
                q: cython.Py_ssize_t = self.first[other]
                end: cython.Py_ssize_t = q + self.length[other]
                while q < end and self.mark[self.pool[q]] == self.stamp:
                    q += 1
                if q == end:
                    self.weight[node] += self.weight[other]
                    self.weight[other], self.length[other] = 0, NONE
                    self.ring[node], self.ring[other] = self.ring[other], self.ring[node]
            other = self.after[other]
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def score_neighbours(self, pivot: cython.int) -> cython.int:
        end: cython.Py_ssize_t = self.first[pivot]
        k: cython.Py_ssize_t
        for k in range(self.first[pivot], self.used):
            node: cython.int = self.pool[k]
            weight: cython.int = -self.weight[node]
            if weight == 0:
                continue
            clique: cython.double = self.degree[pivot] - weight
            degree: cython.double = min(self.degree[node] + clique, self.remaining - weight)
            self.weight[node], self.degree[node] = weight, cython.cast(cython.int, degree)
            # The root keeps the score within the range of a degree.
            fill: cython.double = max(degree * degree - clique * clique, 0.0)
            fill /= weight if self.mean_fill else 1
            self.enqueue(node, cython.cast(cython.int, sqrt(fill)))
            self.pool[end] = node
            end += 1
        self.length[pivot], self.used = end - self.first[pivot], end
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def place(self, node: cython.int) -> cython.int:
        member: cython.int = node
        for _ in range(self.weight[node]):
            self.order[self.placed] = member
            self.placed += 1
            member = self.ring[member]
        self.remaining -= self.weight[node]
        self.weight[node] = 0
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def compact(self) -> cython.int:
        """Close the gaps in the pool. Each live list is found by a tag put in its first place."""
        i: cython.int
        for i in range(self.size):
            if self.length[i] > 0:
                place: cython.Py_ssize_t = self.first[i]
                self.first[i], self.pool[place] = self.pool[place], -1 - i
        end: cython.Py_ssize_t = 0
        k: cython.Py_ssize_t
        q: cython.Py_ssize_t
        for k in range(self.used):
            if self.pool[k] < 0:
                i = -1 - self.pool[k]
                self.pool[k], self.first[i] = self.first[i], end
                for q in range(self.length[i]):
                    self.pool[end + q] = self.pool[k + q]
                end += self.length[i]
        self.used = end
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def enqueue(self, node: cython.int, score: cython.int) -> cython.int:
        self.score[node], self.before[node], self.after[node] = score, NONE, self.head[score]
        if self.head[score] != NONE:
            self.before[self.head[score]] = node
        self.head[score] = node
        self.lowest = min(self.lowest, score)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def dequeue(self, node: cython.int) -> cython.int:
        if self.after[node] != NONE:
            self.before[self.after[node]] = self.before[node]
        if self.before[node] != NONE:
            self.after[self.before[node]] = self.after[node]
        else:
            self.head[self.score[node]] = self.after[node]
        return 0
