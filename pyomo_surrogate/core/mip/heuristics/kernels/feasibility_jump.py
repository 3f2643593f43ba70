# cython: infer_types=True
"""Feasibility jump (Luteberget and Sartor 2023): a solution without any LP.

A column of a broken row jumps to the value that breaks the least weight of rows. Where no jump
helps, the broken rows gain weight.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, fabs, floor
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.lu.bits import kept_or_zero
from cython.cimports.pyomo_surrogate.core.mip.node.domain import Domain
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.mip.node.domain import bounds_of
from pyomo_surrogate.core.problem import Problem

LEEWAY = cython.declare(cython.double, tolerances.LEEWAY)
TIE = cython.declare(cython.double, tolerances.TIE)

# Each step samples this many broken rows, and this many columns of each.
SAMPLED_ROWS = cython.declare(cython.int, 2)
SAMPLED_COLUMNS = cython.declare(cython.int, 20)
# Those are sought among so many of its entries, which lie a prime apart.
LONGEST_SCAN, STRIDE = cython.declare(cython.int, 500), cython.declare(cython.int, 7919)
# A column that has jumped does not go back for this many steps, and up to so many more.
TENURE, SPREAD = cython.declare(cython.int, 3), cython.declare(cython.int, 10)
# The cost only breaks ties, with this weight.
COST_WEIGHT = 1e-3


def jump(
    lp: Problem, domain: Domain, start: FloatArray, most_work: float, seed: int, step: float = 0.0
) -> FloatArray | None:
    """A point within the root's bounds that breaks no row, or None.

    With a `step`, each such point lowers the last row's limit to that much below its activity.
    """
    search: _Jumps = _Jumps(lp, domain, start)
    search.seed += seed
    most_work += domain.budget.work
    found, last = None, cython.cast(cython.int, lp.rows - 1)
    while domain.budget.work < most_work:
        if not search.broken_count:
            found = np.array(search.x)
            if not step:
                break
            search.upper[last] = search.activity[last] - step
            search.review(last)
            search.work += search.x.shape[0] + 1000
        if search.broken_count:
            search.step()
        domain.budget.spend(search.work)
        search.work = 0
    return found if search.broken_count else np.array(search.x)


def least_broken(
    lp: Problem, domain: Domain, start: FloatArray, most_work: float, seed: int
) -> FloatArray:
    """The point with the fewest broken rows that the jumps have come by."""
    search: _Jumps = _Jumps(lp, domain, start)
    search.seed += seed
    most_work += domain.budget.work
    best, fewest = np.array(search.x), search.broken_count
    while search.broken_count and domain.budget.work < most_work:
        search.step()
        if search.broken_count < fewest:
            best, fewest = np.array(search.x), search.broken_count
            search.work += search.x.shape[0]
        domain.budget.spend(search.work)
        search.work = 0
    return best


@cython.final
@cython.cclass
class _Jumps:
    """broken[:broken_count] lists the broken rows, and place[i] is 1 more than i's place there."""

    domain: Domain
    row_start: Ints
    row_index: Ints
    row_value: Floats
    start: Ints
    index: Ints
    value: Floats
    lower: Floats
    upper: Floats
    cost: Floats
    x: Floats
    activity: Floats
    weight: Floats
    scale: Floats
    broken: Ints
    place: Ints
    free_from: Ints
    broken_count: cython.int
    clock: cython.int
    seed: cython.uint
    work: cython.double

    def __init__(self, lp: Problem, domain: Domain, start: FloatArray) -> None:
        matrix = lp.matrix
        self.domain, self.lower, self.upper = domain, lp.row_lower, lp.row_upper.copy()
        self.row_start, self.row_index, self.row_value = matrix.start, matrix.index, matrix.value
        self.start, self.index, self.value = matrix.T.start, matrix.T.index, matrix.T.value
        self.cost = COST_WEIGHT * lp.cost / (np.abs(lp.cost).max(initial=0.0) or 1.0)
        x = np.clip(np.where(lp.whole, np.round(start), start), *bounds_of(domain.root_bound))
        self.x, self.activity = x, matrix @ x
        self.scale = 1 / (matrix.largest_in_rows() + tolerances.TINY)
        self.weight, self.free_from = zero_floats(lp.rows), zero_ints(2 * lp.columns)
        self.broken, self.place = zero_ints(lp.rows), zero_ints(lp.rows)
        self.broken_count, self.clock, self.seed, self.work = (
            0,
            TENURE + 1,
            1,
            10.0 * matrix.nonzeros,
        )
        for i in range(self.lower.shape[0]):
            self.weight[i] = 1.0
            self.review(i)

    @cython.cfunc
    @cython.exceptval(check=False)
    def random(self, below: cython.int) -> cython.int:
        self.seed = self.seed * cython.cast(cython.uint, 1664525) + 1013904223
        return (self.seed >> 8) % below

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def penalty(self, i: cython.int, activity: float) -> float:
        miss = max(self.lower[i] - activity, activity - self.upper[i])
        return kept_or_zero(0.5 + min(miss * self.scale[i], 1e3), miss > LEEWAY)

    @cython.cfunc
    @cython.exceptval(check=False)
    def review(self, i: cython.int) -> cython.void:
        is_broken: cython.bint = self.penalty(i, self.activity[i]) > 0
        if is_broken and not self.place[i]:
            self.broken[self.broken_count] = i
            self.place[i] = self.broken_count = self.broken_count + 1
        elif self.place[i] and not is_broken:
            self.broken_count -= 1
            last = self.broken[self.broken_count]
            self.broken[self.place[i] - 1], self.place[last] = last, self.place[i]
            self.place[i] = 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def step(self) -> cython.void:
        best, column, change = -INFINITY, -1, 0.0
        self.clock += 1
        for _ in range(min(SAMPLED_ROWS, self.broken_count)):
            i = self.broken[self.random(self.broken_count)]
            first, length = self.row_start[i], self.row_start[i + 1] - self.row_start[i]
            k, sampled = self.random(max(length, 1)), 0
            stride = 1 if length <= SAMPLED_COLUMNS or length % STRIDE == 0 else STRIDE % length
            for _ in range(min(length, LONGEST_SCAN)):
                k += stride - (length if k + stride >= length else 0)
                j = self.row_index[first + k]
                move = self.mending_move(i, j, self.row_value[first + k])
                self.work += 6
                if move != 0 and self.clock >= self.free_from[2 * j + (move < 0)]:
                    if (gain := self.gain(j, move)) > best:
                        best, column, change = gain, j, move
                    sampled += 1
                    if sampled == SAMPLED_COLUMNS:
                        break
        self.work += 100
        if best <= 0:
            for place in range(self.broken_count):
                self.weight[self.broken[place]] += 1
            self.work += 2.0 * self.broken_count
        if best > 0 or (column >= 0 and self.random(3) == 0):
            self.x[column] += change
            self.free_from[2 * column + (change > 0)] = self.clock + TENURE + self.random(SPREAD)
            for k in range(self.start[column], self.start[column + 1]):
                self.activity[self.index[k]] += self.value[k] * change
                self.review(self.index[k])

    @cython.cfunc
    @cython.exceptval(check=False)
    def mending_move(self, i: cython.int, j: cython.int, entry: float) -> float:
        """The change in a column that mends this row, as far as its bounds allow."""
        move = (min(max(self.activity[i], self.lower[i]), self.upper[i]) - self.activity[i]) / entry
        if self.domain.is_integer[j]:
            move = ceil(move - TIE) if move > 0 else floor(move + TIE)
        move = min(
            max(move, self.domain.root_bound[2 * j] - self.x[j]),
            -self.domain.root_bound[2 * j + 1] - self.x[j],
        )
        return move if fabs(move) < 1e9 else 0.0

    @cython.cfunc
    @cython.exceptval(check=False)
    def gain(self, j: cython.int, move: float) -> float:
        gain = -self.cost[j] if move > 0 else self.cost[j]
        for k in range(self.start[j], self.start[j + 1]):
            i, activity = self.index[k], self.activity[self.index[k]]
            gain += self.weight[i] * (
                self.penalty(i, activity) - self.penalty(i, activity + self.value[k] * move)
            )
        self.work += 15 + 8.0 * (self.start[j + 1] - self.start[j])
        return gain
