# cython: infer_types=True
"""Weights of one half on whole rows, found by elimination modulo 2 (Koster and others 2009).

A set of rows gives a cut if its limits add up to an odd number, while its slacks and the levels of
the columns that it has an odd number of times add up to less than 1.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, fmod
from cython.cimports.pyomo_surrogate.core.basis.lu.bits import bit, lowest_bit
from cython.cimports.pyomo_surrogate.core.integer.cuts.mir import propose_divided
from cython.cimports.pyomo_surrogate.core.integer.cuts.rounding import Rounding
from cython.cimports.pyomo_surrogate.core.integer.cuts.vertex import Vertex
from cython.cimports.pyomo_surrogate.core.integer.node.sorting import sort_by
from cython.cimports.pyomo_surrogate.core.linalg.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core import tolerances

NEAR = cython.declare(cython.double, tolerances.NEAR)

# The elimination is dense, so it takes no more rows or columns than these.
MOST_LINES = cython.declare(cython.int, 2048)
MOST_CUTS = cython.declare(cython.int, 200)
LOOSEST = cython.declare(cython.double, 0.9)


def separate(rounding: Rounding, seed: cython.int) -> None:
    """Where there are too many rows, the seed says which are taken."""
    system: _System = _System(rounding.vertex, seed)
    if system.rows and system.columns:
        system.eliminate()
        system.round_odd_rows(rounding)


@cython.final
@cython.cclass
class _System:
    """Row r of `bits` has `words` words of its odd columns, and then as many of its rows."""

    vertex: Vertex
    bits: cython.ulonglong[:, ::1]
    row_side: Ints
    place: Ints
    is_odd: Ints
    level: Floats
    slack: Floats
    rows: cython.int
    columns: cython.int
    words: cython.int

    def __init__(self, vertex: Vertex, seed: cython.int) -> None:
        self.vertex, self.place = vertex, zero_ints(vertex.columns)
        self.row_side, self.is_odd = zero_ints(vertex.rows), zero_ints(MOST_LINES)
        self.level, self.slack = zero_floats(MOST_LINES), zero_floats(MOST_LINES)
        self.pick_lines(seed)
        self.words = max(self.rows, self.columns) // 64 + 1
        self.bits = np.zeros((self.rows, 2 * self.words), np.ulonglong)
        for r in range(self.rows):
            side = self.row_side[r]
            i, limit = (side >> 1) - vertex.columns, vertex.bound[side]
            self.bits[r, self.words + (r >> 6)] = bit(r)
            self.slack[r] = max(vertex.slack(side), 0.0)
            for k in range(vertex.row_start[i], vertex.row_start[i + 1]):
                j = vertex.row_index[k]
                if fmod(vertex.row_value[k], 2) != 0:
                    limit += vertex.bound[self.nearest_side(j)]
                    if self.place[j]:
                        self.bits[r, (self.place[j] - 1) >> 6] |= bit(self.place[j] - 1)
            self.is_odd[r] = fabs(fmod(limit, 2)) == 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def nearest_side(self, variable: cython.int) -> cython.int:
        return 2 * variable + (
            self.vertex.slack(2 * variable + 1) < self.vertex.slack(2 * variable)
        )

    @cython.cfunc
    def pick_lines(self, seed: cython.int) -> cython.void:
        """The nearly tight rows that have a column off its bounds. place[j] counts from 1."""
        vertex: Vertex = self.vertex
        for turn in range(vertex.rows):
            i = (7919 * seed + turn) % vertex.rows
            side = self.nearest_side(vertex.columns + i)
            if not vertex.is_integer[side >> 1] or vertex.slack(side) > LOOSEST:
                continue
            inner: cython.int = 0
            new: cython.longlong = 0
            for k in range(vertex.row_start[i], vertex.row_start[i + 1]):
                j = vertex.row_index[k]
                level = vertex.slack(self.nearest_side(j))
                inner += level > NEAR
                new += MOST_LINES + 1 if level == INFINITY else level > NEAR and not self.place[j]
            vertex.work += 15.0 * (vertex.row_start[i + 1] - vertex.row_start[i])
            if inner and self.rows < MOST_LINES and self.columns + new <= MOST_LINES:
                self.row_side[self.rows] = side
                self.rows += 1
                for k in range(vertex.row_start[i], vertex.row_start[i + 1]):
                    j = vertex.row_index[k]
                    if not self.place[j] and (level := vertex.slack(self.nearest_side(j))) > NEAR:
                        self.level[self.columns] = level
                        self.place[j] = self.columns = self.columns + 1

    @cython.cfunc
    def eliminate(self) -> cython.void:
        """Cancel the columns with tight rows, those furthest from their bounds first."""
        key: Floats = np.negative(self.level)
        order: Ints = np.arange(self.columns, dtype=np.int32)
        is_used: Ints = zero_ints(self.rows)
        sort_by(key, order, self.columns)
        for rank in range(self.columns):
            word, mask, pivot = order[rank] >> 6, bit(order[rank]), -1
            for r in range(self.rows):
                if self.bits[r, word] & mask and self.slack[r] <= NEAR and not is_used[r]:
                    pivot, is_used[r] = r, True
                    break
            for r in range(self.rows if pivot >= 0 else 0):
                if r != pivot and self.bits[r, word] & mask:
                    for w in range(2 * self.words):
                        self.bits[r, w] ^= self.bits[pivot, w]
                    self.is_odd[r] ^= self.is_odd[pivot]
                    self.vertex.work += self.words
            self.vertex.work += 2.0 * self.rows

    @cython.cfunc
    def round_odd_rows(self, rounding: Rounding) -> cython.void:
        tries: cython.int = 0
        bits: cython.ulonglong
        for r in range(self.rows):
            looseness = self.slack[r] if self.is_odd[r] else INFINITY
            for w in range(self.words):
                bits = self.bits[r, w]
                while bits and looseness <= LOOSEST:
                    looseness += self.level[64 * w + lowest_bit(bits)]
                    bits &= bits - 1
            if looseness > LOOSEST or tries == MOST_CUTS:
                continue
            tries += 1
            rounding.clear()
            for w in range(self.words):
                bits = self.bits[r, self.words + w]
                while bits:
                    side = self.row_side[64 * w + lowest_bit(bits)]
                    rounding.add_row((side >> 1) - self.vertex.columns, 1.0 if side & 1 else -1.0)
                    bits &= bits - 1
            if rounding.knapsack.load(rounding.sum, 1.0, rounding.noise):
                propose_divided(rounding.knapsack, 2.0)
                rounding.knapsack.submit(rounding.pool)
