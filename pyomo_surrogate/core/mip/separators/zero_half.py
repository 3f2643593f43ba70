# cython: infer_types=True
"""Weights of one half on whole rows, found by elimination modulo 2 (Koster and others 2009).

A set of rows gives a cut if its limits add up to an odd number, while its slacks and the levels of
the columns that it has an odd number of times add up to less than 1.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, fmod
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.sorting import sort_by
from cython.cimports.pyomo_surrogate.core.linalg.lu.bits import bit, lowest_bit
from cython.cimports.pyomo_surrogate.core.mip.cuts.aggregation import Aggregation
from cython.cimports.pyomo_surrogate.core.mip.cuts.mir import propose_divided
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.mip.cuts.separator import SeparatorCall

NEAR = cython.declare(cython.double, tolerances.NEAR)

# The elimination is dense, so it takes no more rows or columns than these.
MOST_LINES = cython.declare(cython.int, 2048)
MOST_CUTS = cython.declare(cython.int, 200)
LOOSEST = cython.declare(cython.double, 0.9)


def separate(call: SeparatorCall) -> None:
    """Where there are too many rows, the seed says which are taken."""
    aggregation: Aggregation = call.aggregation
    seed: cython.int = call.seed
    system: _System = _System(aggregation.point, seed)
    if system.rows and system.columns:
        system.eliminate()
        system.round_odd_rows(aggregation)


@cython.final
@cython.cclass
class _System:
    """Row r of `bits` has `words` words of its odd columns, and then as many of its rows."""

    point: CutPoint
    bits: cython.ulonglong[:, ::1]
    row_side: Ints
    place: Ints
    is_odd: Ints
    level: Floats
    slack: Floats
    rows: cython.int
    columns: cython.int
    words: cython.int

    def __init__(self, point: CutPoint, seed: cython.int) -> None:
        self.point, self.place = point, zero_ints(point.columns)
        self.row_side, self.is_odd = zero_ints(point.rows), zero_ints(MOST_LINES)
        self.level, self.slack = zero_floats(MOST_LINES), zero_floats(MOST_LINES)
        self.pick_lines(seed)
        self.words = max(self.rows, self.columns) // 64 + 1
        self.bits = np.zeros((self.rows, 2 * self.words), np.ulonglong)
        for r in range(self.rows):
            side = self.row_side[r]
            i, limit = (side >> 1) - point.columns, point.bound[side]
            self.bits[r, self.words + (r >> 6)] = bit(r)
            self.slack[r] = max(point.slack(side), 0.0)
            for k in range(point.row_start[i], point.row_start[i + 1]):
                j = point.row_index[k]
                if fmod(point.row_value[k], 2) != 0:
                    limit += point.bound[self.nearest_side(j)]
                    if self.place[j]:
                        self.bits[r, (self.place[j] - 1) >> 6] |= bit(self.place[j] - 1)
            self.is_odd[r] = fabs(fmod(limit, 2)) == 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def nearest_side(self, variable: cython.int) -> cython.int:
        return 2 * variable + (self.point.slack(2 * variable + 1) < self.point.slack(2 * variable))

    @cython.cfunc
    def pick_lines(self, seed: cython.int) -> cython.void:
        """The nearly tight rows that have a column off its bounds. place[j] counts from 1."""
        point: CutPoint = self.point
        for turn in range(point.rows):
            i = (7919 * seed + turn) % point.rows
            side = self.nearest_side(point.columns + i)
            if not point.is_integer[side >> 1] or point.slack(side) > LOOSEST:
                continue
            inner: cython.int = 0
            new: cython.longlong = 0
            for k in range(point.row_start[i], point.row_start[i + 1]):
                j = point.row_index[k]
                level = point.slack(self.nearest_side(j))
                inner += level > NEAR
                new += MOST_LINES + 1 if level == INFINITY else level > NEAR and not self.place[j]
            point.work += 15.0 * (point.row_start[i + 1] - point.row_start[i])
            if inner and self.rows < MOST_LINES and self.columns + new <= MOST_LINES:
                self.row_side[self.rows] = side
                self.rows += 1
                for k in range(point.row_start[i], point.row_start[i + 1]):
                    j = point.row_index[k]
                    if not self.place[j] and (level := point.slack(self.nearest_side(j))) > NEAR:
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
                    self.point.work += self.words
            self.point.work += 2.0 * self.rows

    @cython.cfunc
    def round_odd_rows(self, aggregation: Aggregation) -> cython.void:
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
            aggregation.clear()
            for w in range(self.words):
                bits = self.bits[r, self.words + w]
                while bits:
                    side = self.row_side[64 * w + lowest_bit(bits)]
                    aggregation.add_row((side >> 1) - self.point.columns, 1.0 if side & 1 else -1.0)
                    bits &= bits - 1
            if aggregation.knapsack.load(aggregation.sum, 1.0, aggregation.noise):
                propose_divided(aggregation.knapsack, 2.0)
                aggregation.knapsack.submit(aggregation.pool)
