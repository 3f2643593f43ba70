# cython: infer_types=True
"""Rows that let one of some binaries be raised grow into larger such rows, which absorb others.

Conflicts that are written pair by pair thus become a few strong rows (Achterberg and others 2020).
"""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_ints
from cython.cimports.pyomo_surrogate.core.mip.node.domain import sign_of
from cython.cimports.pyomo_surrogate.core.mip.node.inequalities import Inequalities
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core.arrays import BoolArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix


def merge_cliques(
    cliques: SparseMatrix, bound: Floats, most_work: float
) -> tuple[Inequalities, BoolArray, float]:
    """Row i of `cliques` has the sides of which one at most can be raised from `bound`.

    Return the larger cliques, which of the given ones they absorb, and the work.
    """
    merging: _Merging = _Merging(cliques)
    order: Ints = np.argsort(-cliques.row_lengths, kind="stable").astype(np.int32)
    larger: Inequalities = Inequalities()
    for rank in range(order.shape[0]):
        if merging.work > most_work:
            break
        if not merging.is_absorbed[order[rank]] and merging.grow(order[rank]):
            limit = 1.0
            for k in range(merging.size):
                larger.push(merging.member[k] >> 1, sign_of(merging.member[k]))
                limit += bound[merging.member[k]]
            larger.close(limit)
    return larger, np.asarray(merging.is_absorbed) != 0, merging.work


@cython.final
@cython.cclass
class _Merging:
    start: Ints
    side: Ints
    side_start: Ints
    side_row: Ints
    is_absorbed: Ints
    member: Ints
    candidate: Ints
    stamp: Ints
    gain: Ints
    inside: Ints
    size: cython.int
    clock: cython.int
    work: cython.double

    def __init__(self, cliques: SparseMatrix) -> None:
        rows, sides = cliques.shape
        self.start, self.side = cliques.start, cliques.index
        self.side_start, self.side_row = cliques.T.start, cliques.T.index
        self.is_absorbed, self.inside = zero_ints(rows), zero_ints(rows)
        self.member, self.candidate = zero_ints(sides), zero_ints(sides)
        self.stamp, self.gain = zero_ints(sides), zero_ints(sides)
        self.size, self.clock, self.work = 0, 0, 0.0

    @cython.cfunc
    @cython.exceptval(check=False)
    def grow(self, row: cython.int) -> cython.bint:
        """Make `member` a clique around this one. Return whether it has absorbed any other."""
        count: cython.int = -1
        self.size = 0
        for k in range(self.start[row], self.start[row + 1]):
            count = self.admit(self.side[k], count)
            if count == 0 and k + 1 < self.start[row + 1]:
                return False
        own = self.size
        while count:
            best = self.candidate[0]
            for k in range(count):
                best = self.candidate[k] if self.gain[self.candidate[k]] > self.gain[best] else best
            if self.gain[best] == 0:
                break
            count = self.admit(best, count)
        if self.size > own:
            self.absorb()
        return self.size > own

    @cython.cfunc
    @cython.exceptval(check=False)
    def admit(self, side: cython.int, count: cython.int) -> cython.int:
        """Keep the candidates that it excludes; at first, list them. Return how many there are.

        A candidate gains for each row that it shares with a member and that is not yet absorbed.
        """
        is_first: cython.bint = count < 0
        self.member[self.size], self.size, self.clock = side, self.size + 1, self.clock + 1
        count = max(count, 0)
        for e in range(self.side_start[side], self.side_start[side + 1]):
            row = self.side_row[e]
            for k in range(self.start[row], self.start[row + 1]):
                other = self.side[k]
                if is_first and self.stamp[other] != self.clock:
                    self.candidate[count], self.gain[other] = other, 0
                    count += 1
                self.stamp[other] = self.clock
                self.gain[other] += not self.is_absorbed[row]
            self.work += 5 + 3.0 * (self.start[row + 1] - self.start[row])
        kept: cython.int = 0
        for k in range(count):
            other = self.candidate[kept] = self.candidate[k]
            kept += self.stamp[other] == self.clock and other >> 1 != side >> 1
        return kept

    @cython.cfunc
    @cython.exceptval(check=False)
    def absorb(self) -> cython.void:
        for turn in range(2):
            for k in range(self.size):
                for e in range(
                    self.side_start[self.member[k]], self.side_start[self.member[k] + 1]
                ):
                    row = self.side_row[e]
                    self.inside[row] = 0 if turn else self.inside[row] + 1
                    self.is_absorbed[row] |= (
                        self.inside[row] == self.start[row + 1] - self.start[row]
                    )
