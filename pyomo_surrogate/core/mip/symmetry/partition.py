# cython: infer_types=True
"""Colour refinement: vertices stay in one cell while they have the same neighbours in each cell."""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.libc.math import fmod
from cython.cimports.libc.string import memcpy
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.sorting import sort_by
from cython.cimports.pyomo_surrogate.core.native import Ints

from pyomo_surrogate.core.arrays import IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix


class Graph:
    """The columns and then the rows, joined by the entries. It holds the refinement's scratch.

    Equal entries have the same `code`, a whole number that looks random, so sums of them are exact.
    """

    def __init__(self, matrix: SparseMatrix) -> None:
        rows, columns = matrix.shape
        self.size, self.columns, self.work = rows + columns, columns, 0.0
        self.start = np.concatenate((matrix.T.start, matrix.start[1:] + matrix.nonzeros))
        self.neighbour = np.concatenate((matrix.T.index + columns, matrix.index))
        self.value = value = np.concatenate((matrix.T.value, matrix.value))
        bits = value.view(np.uint64)
        self.code = 1.0 + ((bits ^ bits >> 32) * np.uint64(0x9E3779B97F4A7C15) >> 40)
        self.key, self.number = zero_floats(self.size), np.arange(self.size, dtype=float)
        self.touched, self.touched_cells = zero_ints(self.size), zero_ints(self.size)
        self.queue, self.is_queued, self.order = (
            zero_ints(self.size),
            zero_ints(self.size),
            zero_ints(self.size),
        )


class Partition:
    """A cell is a run of `element`, known by its start. `trace` sums up the splits so far.

    Nothing depends on the vertices' numbers, so partitions that a symmetry relates stay in step.
    """

    def __init__(self, graph: Graph, colours: IndexArray | None = None) -> None:
        self.graph, self.trace = graph, 0.0
        self.element, self.position = zero_ints(graph.size), zero_ints(graph.size)
        self.cell, self.length = zero_ints(graph.size), zero_ints(graph.size)
        if colours is None:
            return
        colour: Ints = colours.astype(np.int32)
        self.element = np.argsort(colours, kind="stable").astype(np.int32)
        start: cython.int = 0
        waiting: cython.int = 0
        for place in range(graph.size):
            vertex = self.element[place]
            if place == 0 or colour[vertex] != colour[self.element[start]]:
                start, graph.queue[waiting], graph.is_queued[place] = place, place, True
                waiting += 1
            self.position[vertex], self.cell[vertex] = place, start
            self.length[start] += 1
        self.refine(waiting)

    def copy(self, other: Partition) -> None:
        size: cython.size_t = 4 * cython.cast(cython.size_t, self.graph.size)
        memcpy(cython.address(self.element[0]), cython.address(other.element[0]), size)
        memcpy(cython.address(self.position[0]), cython.address(other.position[0]), size)
        memcpy(cython.address(self.cell[0]), cython.address(other.cell[0]), size)
        memcpy(cython.address(self.length[0]), cython.address(other.length[0]), size)
        self.trace = other.trace
        self.graph.work += self.graph.size

    def single_out(self, vertex: cython.int) -> None:
        start = self.cell[vertex]
        self.length[start] -= 1
        last = start + self.length[start]
        self.move(vertex, last)
        self.cell[vertex], self.length[last] = last, 1
        self.graph.queue[0], self.graph.is_queued[last] = last, True
        self.refine(1)

    def refine(self, waiting: cython.int) -> None:
        """Split by each cell in the queue, and by the cells that this makes."""
        while waiting:
            waiting -= 1
            splitter = self.graph.queue[waiting]
            self.graph.is_queued[splitter] = False
            cells = self.count_neighbours(splitter)
            for k in range(cells):
                waiting = self.split(self.graph.touched_cells[k], waiting)

    def count_neighbours(self, splitter: cython.int) -> int:
        """Give them keys, and move them to the back of their cells. List those cells, in order."""
        graph: Graph = self.graph
        cells: cython.int = 0
        for place in range(splitter, splitter + self.length[splitter]):
            vertex = self.element[place]
            for k in range(graph.start[vertex], graph.start[vertex + 1]):
                other = graph.neighbour[k]
                cell = self.cell[other]
                if self.length[cell] == 1:
                    continue
                if graph.key[other] == 0:
                    graph.touched_cells[cells] = cell
                    cells += graph.touched[cell] == 0
                    graph.touched[cell] += 1
                    self.move(other, cell + self.length[cell] - graph.touched[cell])
                graph.key[other] += graph.code[k]
            graph.work += 10.0 * (graph.start[vertex + 1] - graph.start[vertex])
        sort_by(graph.number, graph.touched_cells, cells)
        return cells

    def split(self, cell: cython.int, waiting: cython.int) -> int:
        """By the keys, which are cleared. Return the new length of the queue."""
        graph: Graph = self.graph
        end, count = cell + self.length[cell], graph.touched[cell]
        first, graph.touched[cell] = end - count, 0
        for k in range(count):
            graph.order[k] = self.element[first + k]
        sort_by(graph.key, graph.order, count)
        start, key, self.length[cell] = cell, 0.0, first - cell
        for k in range(count):
            vertex = graph.order[k]
            if graph.key[vertex] != key:
                start, key, self.length[first + k] = first + k, graph.key[vertex], 0
                self.trace = fmod(31 * self.trace + key + start, 1e12 + 39)
            self.element[first + k], self.position[vertex] = vertex, first + k
            self.cell[vertex], graph.key[vertex] = start, 0.0
            self.length[start] += 1
        graph.work += 20.0 * count
        # Splitting by all the parts but one is as good as by all (Hopcroft 1971).
        spared = start = cell
        while start < end and not graph.is_queued[cell]:
            spared = start if self.length[start] > self.length[spared] else spared
            start += self.length[start]
        start = cell
        while start < end:
            if start != spared and not graph.is_queued[start]:
                graph.queue[waiting], graph.is_queued[start] = start, True
                waiting += 1
            start += self.length[start]
        return waiting

    def move(self, vertex: cython.int, place: cython.int) -> None:
        other = self.element[place]
        self.element[self.position[vertex]], self.position[other] = other, self.position[vertex]
        self.element[place], self.position[vertex] = vertex, place
