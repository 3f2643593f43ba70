# cython: infer_types=True
"""The open nodes, ranked by bound and by estimate, with their ancestors and their bases."""

from __future__ import annotations

from heapq import heappop, heappush

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.mip.node.relaxation import LpRelaxation
from cython.cimports.pyomo_surrogate.core.mip.tree.nodes import BY_BOUND, Node, Ranked

from pyomo_surrogate.core.arrays import doubled

# Stored bases may take this share of the room, and no more bytes than these.
BASIS_SHARE = cython.declare(cython.double, 0.25)
MOST_BASIS_BYTES = cython.declare(cython.double, 2e8)
# Growing holds the old arrays and the new ones at once, so the nodes stop at this share of it.
NODE_SHARE = cython.declare(cython.double, 0.2)


class Nodes:
    """A node lives while it has holders: its children, the heaps, and whoever works on it.

    One that is taken stays in the heaps until it comes to the top, or they are next pruned.
    """

    def __init__(self, variables: int, room: float) -> None:
        """`room` is the memory that the tree may use, in bytes."""
        self.room, self.basis_size = room, variables // 4 + 1
        self.capacity = self.used = self.live = self.open_count = 0
        self.bases = self.free_basis_count = 0
        self.heap, self.heap_size = [cython.NULL, cython.NULL], [0, 0]
        self.node_bytes = self.heap_bytes = np.zeros(0, np.uint8)
        self.first_free = -1
        self.basis_bytes, self.free_bases = (
            np.zeros(self.basis_size, np.uint8),
            np.zeros(1, np.int32),
        )
        self.grow()

    def add(self, parent: cython.int, side: cython.int, value: float) -> int:
        """The caller holds it."""
        number = self.first_free
        if number >= 0:
            self.first_free = self.node[number].parent
        else:
            if self.used == self.capacity:
                with cython.gil:
                    self.grow()
            number, self.used = self.used, self.used + 1
        depth = 0
        if parent >= 0:
            self.node[parent].holders += 1
            depth = self.node[parent].depth + 1
        self.node[number] = Node(value, 0.0, 0.0, 0.0, 0.0, parent, side, depth, 1, -1, False)
        self.live += 1
        return number

    def grow(self) -> int:
        capacity = max(2 * self.capacity, 64)
        nodes = np.empty(capacity * cython.sizeof(Node), np.uint8)
        heaps = np.empty((2, capacity * cython.sizeof(Ranked)), np.uint8)
        if self.capacity:
            nodes[: self.node_bytes.shape[0]] = self.node_bytes
            heaps[:, : self.heap_bytes.shape[0] // 2] = np.reshape(self.heap_bytes, (2, -1))
        self.node_bytes, self.heap_bytes, self.capacity = nodes, heaps.ravel(), capacity
        self.node = cython.cast(cython.pointer[Node], cython.address(self.node_bytes[0]))
        self.heap[0] = cython.cast(cython.pointer[Ranked], cython.address(self.heap_bytes[0]))
        self.heap[1] = self.heap[0] + self.capacity
        return 0

    def hold(self, node: cython.int) -> None:
        self.node[node].holders += 1

    def release(self, node: cython.int) -> None:
        while node >= 0:
            self.node[node].holders -= 1
            if self.node[node].holders:
                return
            parent = self.node[node].parent
            self.node[node].parent, self.first_free = self.first_free, node
            self.live -= 1
            node = parent

    def defer(self, node: cython.int) -> None:
        """Open a node. The heaps take over the caller's hold."""
        self.node[node].is_open = True
        self.node[node].holders += 1
        self.open_count += 1
        for order in range(2):
            key = self.node[node].bound
            if order != BY_BOUND:
                key = 0.5 * (key + self.node[node].estimate)
            heap, place = self.heap[order], self.heap_size[order]
            self.heap_size[order] += 1
            while place > 0 and heap[(place - 1) // 2].key >= key:
                heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
            heap[place] = Ranked(key, node)

    def take(self, node: cython.int) -> None:
        """Close a node. Its basis can still be loaded until another is stored."""
        self.node[node].is_open = False
        self.open_count -= 1
        if self.node[node].basis >= 0:
            self.free_bases[self.free_basis_count] = self.node[node].basis
            self.free_basis_count += 1

    def best(self, order: cython.int) -> int:
        """The first open node in this order, or −1."""
        while self.heap_size[order] and not self.node[self.heap[order][0].node].is_open:
            self.release(self.heap[order][0].node)
            self.heap_size[order] -= 1
            self.sift_down(order, 0, self.heap[order][self.heap_size[order]])
        return self.heap[order][0].node if self.heap_size[order] else -1

    def best_open(self, count: int) -> list[int]:
        """Those with the least bounds, in that order."""
        found: list[int] = []
        waiting = [(self.heap[BY_BOUND][0].key, 0)] if self.heap_size[BY_BOUND] else []
        while waiting and len(found) < count:
            place: cython.int = heappop(waiting)[1]
            if self.node[self.heap[BY_BOUND][place].node].is_open:
                found.append(self.heap[BY_BOUND][place].node)
            for child in range(2 * place + 1, min(2 * place + 3, self.heap_size[BY_BOUND])):
                heappush(waiting, (self.heap[BY_BOUND][child].key, child))
        return found

    def copy_of(self, source: Nodes, node: cython.int, root: cython.int) -> int:
        """Add a node of another tree with all of its ancestors. The caller holds it."""
        path, copy = [], root
        while source.node[node].depth:
            path.append(node)
            node = source.node[node].parent
        self.hold(root)
        for node in reversed(path):
            parent, given = copy, source.node[node]
            copy = self.add(parent, given.side, given.value)
            self.node[copy].bound, self.node[copy].estimate = given.bound, given.estimate
            self.release(parent)
        return copy

    def sift_down(self, order: cython.int, place: cython.int, entry: Ranked) -> None:
        heap, size = self.heap[order], self.heap_size[order]
        while 2 * place + 1 < size:
            child: cython.int = 2 * place + 1
            child += child + 1 < size and heap[child + 1].key < heap[child].key
            if entry.key <= heap[child].key:
                break
            heap[place], place = heap[child], child
        heap[place] = entry

    def prune(self, cutoff: float) -> None:
        """Close the nodes that have reached the cutoff, and clear the heaps of closed ones."""
        for order in range(2):
            heap, size = self.heap[order], 0
            for place in range(self.heap_size[order]):
                node = heap[place].node
                if self.node[node].is_open and self.node[node].bound >= cutoff:
                    self.take(node)
                if self.node[node].is_open:
                    heap[size] = heap[place]
                    size += 1
                else:
                    self.release(node)
            self.heap_size[order] = size
            for place in range(size // 2 - 1, -1, -1):
                self.sift_down(order, place, heap[place])

    def is_wasteful(self) -> bool:
        return self.heap_size[0] + self.heap_size[1] > 4 * self.open_count + 1000

    def is_crowded(self) -> bool:
        return (
            self.live * (cython.sizeof(Node) + 2.0 * cython.sizeof(Ranked)) > NODE_SHARE * self.room
        )

    def forget_bases(self) -> None:
        """Once rows have left the relaxation."""
        for node in range(self.used):
            self.node[node].basis = -1
        self.bases = self.free_basis_count = 0

    def has_room_for(self, relaxation: LpRelaxation) -> bool:
        return relaxation.basis.variables <= 4 * self.basis_size

    def store_basis(self, node: cython.int, relaxation: LpRelaxation) -> int:
        """At two bits for each variable, while there is room."""
        if not self.has_room_for(relaxation):
            return 0
        if self.free_basis_count:
            self.free_basis_count -= 1
            slot = self.free_bases[self.free_basis_count]
        else:
            if self.bases == self.free_bases.shape[0]:
                if 2.0 * self.basis_bytes.shape[0] > min(BASIS_SHARE * self.room, MOST_BASIS_BYTES):
                    return 0
                with cython.gil:
                    self.basis_bytes, self.free_bases = (
                        doubled(self.basis_bytes),
                        doubled(self.free_bases),
                    )
            slot, self.bases = self.bases, self.bases + 1
        self.node[node].basis, first = slot, slot * self.basis_size
        for k in range(self.basis_size):
            self.basis_bytes[first + k] = 0
        for j in range(relaxation.basis.variables):
            self.basis_bytes[first + (j >> 2)] |= relaxation.basis.status[j] << 2 * (j & 3)
        return 0

    def load_basis(self, node: cython.int, relaxation: LpRelaxation) -> int:
        if self.node[node].basis < 0 or not self.has_room_for(relaxation):
            return 0
        first = self.node[node].basis * self.basis_size
        for j in range(relaxation.basis.variables):
            relaxation.basis.status[j] = self.basis_bytes[first + (j >> 2)] >> 2 * (j & 3) & 3
        return relaxation.adopt_statuses()
