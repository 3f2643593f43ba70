# cython: infer_types=True
"""Find the graph behind rows like those of Miller, Tucker and Zemlin (1960)."""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint
from cython.cimports.pyomo_surrogate.core.mip.node.domain import side_of, sign_of, width
from cython.cimports.pyomo_surrogate.core.mip.separators.sequences.arcs import HEAD, TAIL
from cython.cimports.pyomo_surrogate.core.native import Ints

from pyomo_surrogate.core import tolerances

LEEWAY = cython.declare(cython.double, tolerances.LEEWAY)

# One side stands for at most so many arcs, such as one for a time and one for a load.
MOST_ARCS_OF_SIDE = cython.declare(cython.int, 4)


class Arcs:
    """The nodes are columns. Once side[a] of a binary is raised, arc a holds: the column
    end[2a + HEAD] exceeds the column end[2a + TAIL] by length[a], which is positive, or more.

    Of the arcs that are kept, at most one that holds leaves a node, and at most one enters it.
    degree_side[2 × node + TAIL] is the side of the row that says the first. Arcs count from 1.
    """

    def __init__(self, point: CutPoint) -> None:
        self.point, self.count, room = point, 0, 0
        rows, found = zero_ints(point.model_rows), 0
        for i in range(point.model_rows):
            if _compares_two(point, i):
                rows[found], found = i, found + 1
                room += point.row_start[i + 1] - point.row_start[i]
        point.work += 10.0 * point.model_rows
        if not found:
            return
        self.side, self.next_of_side = zero_ints(2 * room), zero_ints(2 * room)
        self.end, self.length = zero_ints(4 * room), zero_floats(2 * room)
        self.first_of_side = zero_ints(2 * point.columns)
        for k in range(found):
            self.read_row(2 * (point.columns + rows[k]))
            self.read_row(2 * (point.columns + rows[k]) + 1)
        point.work += 20.0 * room

    def read_row(self, row_side: cython.int) -> None:
        point, i = self.point, (row_side >> 1) - self.point.columns
        if (room := point.room(row_side) + LEEWAY) == INFINITY:
            return
        tail, head, unit = 0, 0, 0.0
        for k in range(point.row_start[i], point.row_start[i + 1]):
            j = point.row_index[k]
            if width(point.bound, j) and not point.is_binary(j):
                unit = fabs(point.row_value[k])
                tail, head = (j, head) if sign_of(row_side) * point.row_value[k] < 0 else (tail, j)
        for k in range(point.row_start[i], point.row_start[i + 1]):
            entry = -sign_of(row_side) * point.row_value[k]
            if point.is_binary(j := point.row_index[k]) and fabs(entry) > room:
                self.add(side_of(j, entry), tail, head, (fabs(entry) - room) / unit)

    def add(self, side: cython.int, tail: cython.int, head: cython.int, length: float) -> None:
        """Two arcs of one side hold together, and so may share no tail and no head."""
        arc, others = self.first_of_side[side], 0
        while arc:
            if self.end[2 * arc + TAIL] == tail or self.end[2 * arc + HEAD] == head:
                return
            arc, others = self.next_of_side[arc], others + 1
        if others < MOST_ARCS_OF_SIDE:
            self.count = arc = self.count + 1
            self.side[arc], self.length[arc] = side, length
            self.end[2 * arc + TAIL], self.end[2 * arc + HEAD] = tail, head
            self.next_of_side[arc], self.first_of_side[side] = self.first_of_side[side], arc

    def is_reversible(self, arc: cython.int) -> bool:
        """Whether the other side of its binary holds an arc that leads back."""
        other = self.first_of_side[self.side[arc] ^ 1]
        while other and self.end[2 * other + TAIL] != self.end[2 * arc + HEAD]:
            other = self.next_of_side[other]
        return other and self.end[2 * other + HEAD] == self.end[2 * arc + TAIL]

    def find_degree_rows(self) -> None:
        """For each node and end, the row that makes most of its arcs exclusive. Those are kept."""
        point, places = self.point, 2 * self.point.columns
        self.degree_side, most, tally = zero_ints(places), zero_ints(places), zero_ints(places)
        listed, ends_met = zero_ints(self.count + 1), zero_ints(self.count + 1)
        for row_side in range(places, places + 2 * point.model_rows):
            count = self.list_exclusive(row_side, listed)
            for k in range(2 * count):
                tally[2 * self.end[2 * listed[k >> 1] + (k & 1)] + (k & 1)] += 1
            for k in range(2 * count):
                place = 2 * self.end[2 * listed[k >> 1] + (k & 1)] + (k & 1)
                if tally[place] > most[place]:
                    most[place], self.degree_side[place] = tally[place], row_side
                tally[place] = 0
        for row_side in range(places, places + 2 * point.model_rows):
            for k in range(2 * self.list_exclusive(row_side, listed)):
                place = 2 * self.end[2 * listed[k >> 1] + (k & 1)] + (k & 1)
                ends_met[listed[k >> 1]] += self.degree_side[place] == row_side
        self.is_kept = ends_met
        for arc in range(1, self.count + 1):
            self.is_kept[arc] = ends_met[arc] == 2
        point.work += 10.0 * point.row_start[point.model_rows]

    def list_exclusive(self, row_side: cython.int, listed: Ints) -> int:
        """The arcs whose sides take more than half of the room in a row of binaries."""
        point, i = self.point, (row_side >> 1) - self.point.columns
        if point.bound[row_side] == -INFINITY or not point.has_only_binaries(i):
            return 0
        room, count = point.room(row_side) + LEEWAY, 0
        for k in range(point.row_start[i], point.row_start[i + 1]):
            entry = -sign_of(row_side) * point.row_value[k]
            arc = self.first_of_side[side_of(point.row_index[k], entry)]
            while arc and 2 * fabs(entry) > room:
                listed[count], count, arc = arc, count + 1, self.next_of_side[arc]
        return count


@cython.cfunc
@cython.exceptval(check=False)
def _compares_two(point: CutPoint, i: cython.int) -> cython.bint:
    """Whether the row has binaries beside the difference of two other columns."""
    others, total = 0, 0.0
    for k in range(point.row_start[i], point.row_start[i + 1]):
        j = point.row_index[k]
        if width(point.bound, j) and not point.is_binary(j):
            others, total = others + 1, total + point.row_value[k]
            if others > 2:
                return False
    return others == 2 and total == 0 and point.row_start[i + 1] > point.row_start[i] + 2
