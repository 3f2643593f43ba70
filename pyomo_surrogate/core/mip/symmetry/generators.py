# cython: infer_types=True
"""Find symmetries by singling out one vertex in each of two partitions, and refining both.

It never backtracks, so it may miss some. Each that it returns has been checked entry by entry.
Level by level it holds one more column still, which for k equal bins finds every swap of two.
"""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.mip.node.inequalities import Inequalities
from cython.cimports.pyomo_surrogate.core.mip.symmetry.partition import Graph, Partition
from cython.cimports.pyomo_surrogate.core.native import Flags, Floats, Ints

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem

# What a search may cost at the least.
SYMMETRY_WORK = 2e7
# A problem counts as symmetric if this share of its integers can be moved.
SYMMETRIC_SHARE = 0.5
MOST_GENERATORS = cython.declare(cython.int, 3000)
# A level is given up after this many columns in a row that looked alike, and were not.
MOST_MISSES = cython.declare(cython.int, 10)


def is_symmetric(lp: Problem, generators: SparseMatrix) -> bool:
    return len(np.unique(generators.index)) > SYMMETRIC_SHARE * int(lp.whole.sum())


def find_generators(lp: Problem, most_work: float) -> tuple[SparseMatrix, float]:
    """Row g takes each integer that it moves to its entry less 1. Also return the work."""
    kinds = np.append(lp.whole, np.full(lp.rows, 2))
    traits = np.stack((*lp.bounds, np.append(lp.cost, np.zeros(lp.rows)), kinds))
    order = np.lexsort(traits)
    colours = np.empty(len(order), int)
    differs = traits[:, order[1:]] != traits[:, order[: len(order) - 1]]
    colours[order] = np.cumsum(np.append(0, differs.any(axis=0)))
    search: _Search = _Search(Graph(lp.matrix), colours, lp.whole.view(np.uint8))
    search.run(most_work)
    return search.found.to_arrays(lp.columns)[0], search.graph.work


@cython.final
@cython.cclass
class _Search:
    graph: Graph
    base: Partition
    held: Partition
    left: Partition
    right: Partition
    found: Inequalities
    is_integer: Flags
    image: Ints
    orbit: Ints
    spread: Floats

    def __init__(self, graph: Graph, colours: np.ndarray, is_integer: Flags) -> None:
        self.graph, self.base, self.is_integer = graph, Partition(graph, colours), is_integer
        self.held, self.left, self.right = Partition(graph), Partition(graph), Partition(graph)
        self.found, self.spread = Inequalities(), zero_floats(graph.size)
        self.image, self.orbit = zero_ints(graph.size), zero_ints(graph.columns)

    @cython.cfunc
    def run(self, most_work: float) -> cython.void:
        for leader in range(self.graph.columns):
            cell = self.base.cell[leader]
            if self.base.length[cell] == 1 or not self.is_integer[leader]:
                continue
            self.held.copy(self.base)
            self.held.single_out(leader)
            for j in range(self.graph.columns):
                self.orbit[j] = j
            misses = 0
            for place in range(cell, cell + self.base.length[cell]):
                if self.graph.work > most_work or self.found.count == MOST_GENERATORS:
                    return
                other = self.base.element[place]
                if misses < MOST_MISSES and self.orbit_of(other) != self.orbit_of(leader):
                    misses = 0 if self.match(other) else misses + 1
            self.base.copy(self.held)

    @cython.cfunc
    @cython.exceptval(check=False)
    def orbit_of(self, j: cython.int) -> cython.int:
        while self.orbit[j] != j:
            self.orbit[j] = self.orbit[self.orbit[j]]
            j = self.orbit[j]
        return j

    @cython.cfunc
    def match(self, other: cython.int) -> cython.bint:
        """Look for a symmetry that takes the leader to `other`, and moves little else."""
        self.left.copy(self.held)
        self.right.copy(self.base)
        self.right.single_out(other)
        while self.left.trace == self.right.trace:
            vertex = self.first_stray()
            if vertex < 0:
                return self.keep_if_symmetric()
            place = cell = self.left.cell[vertex]
            if self.right.length[cell] != self.left.length[cell]:
                break
            while self.left.cell[self.right.element[place]] == cell:
                place += 1
            self.right.single_out(self.right.element[place])
            self.left.single_out(vertex)
        return False

    @cython.cfunc
    @cython.exceptval(check=False)
    def first_stray(self) -> cython.int:
        """A vertex that shares its cell, and has another cell on the right. −1 if there is none."""
        self.graph.work += 2.0 * self.graph.size
        for vertex in range(self.graph.size):
            cell = self.left.cell[vertex]
            if cell != self.right.cell[vertex] and self.left.length[cell] > 1:
                return vertex
        return -1

    @cython.cfunc
    def keep_if_symmetric(self) -> cython.bint:
        graph: Graph = self.graph
        graph.work += 4.0 * graph.size
        for vertex in range(graph.size):
            cell = self.left.cell[vertex]
            if (
                self.left.length[cell] != self.right.length[cell]
                or self.right.cell[self.right.element[cell]] != cell
            ):
                return False
            self.image[vertex] = self.right.element[cell] if self.left.length[cell] == 1 else vertex
        for vertex in range(graph.size):
            if self.image[vertex] != vertex and not self.keeps_entries(vertex):
                return False
        for j in range(graph.columns):
            if self.image[j] != j and self.is_integer[j]:
                self.found.push(j, self.image[j] + 1)
                self.orbit[self.orbit_of(j)] = self.orbit_of(self.image[j])
        self.found.close(0.0)
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def keeps_entries(self, vertex: cython.int) -> cython.bint:
        graph: Graph = self.graph
        first, last = graph.start[self.image[vertex]], graph.start[self.image[vertex] + 1]
        is_kept: cython.bint = last - first == graph.start[vertex + 1] - graph.start[vertex]
        for k in range(first, last):
            self.spread[graph.neighbour[k]] = graph.value[k]
        for k in range(graph.start[vertex], graph.start[vertex + 1]):
            is_kept &= self.spread[self.image[graph.neighbour[k]]] == graph.value[k]
        for k in range(first, last):
            self.spread[graph.neighbour[k]] = 0.0
        graph.work += 6.0 * (last - first)
        return is_kept
