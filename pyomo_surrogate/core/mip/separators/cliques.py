# cython: infer_types=True
"""Of sides of binaries that exclude each other in pairs, at most one is raised (Padberg 1973)."""

import cython
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.sorting import sort_by
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint
from cython.cimports.pyomo_surrogate.core.mip.cuts.pool import Pool
from cython.cimports.pyomo_surrogate.core.mip.node.domain import sign_of
from cython.cimports.pyomo_surrogate.core.mip.node.implications import Implications
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.mip.cuts.separator import SeparatorCall

NEAR = cython.declare(cython.double, tolerances.NEAR)

# A clique must be filled beyond 1 by this much.
LEAST_EXCESS = cython.declare(cython.double, 0.01)
# A side starts no clique once it is in this many.
MOST_USES = cython.declare(cython.int, 2)


def separate(call: SeparatorCall) -> None:
    """Grow a clique greedily from each fractional side."""
    point: CutPoint = call.point
    implications: Implications = call.implications
    pool: Pool = call.pool
    most_work: cython.double = call.most_work
    search: _Cliques = _Cliques(point, implications)
    most_work += point.work
    for seed in range(2 * point.columns):
        if point.work > most_work:
            break
        is_fractional: cython.bint = NEAR < point.slack(seed) < 1 - NEAR
        if is_fractional and search.can_join(seed) and search.uses[seed] < MOST_USES:
            search.grow(seed)
            if search.filled > 1 + LEAST_EXCESS:
                limit = 1.0
                for k in range(search.size):
                    side = search.member[k]
                    search.uses[side] += 1
                    pool.draft.add(side >> 1, sign_of(side))
                    limit += point.bound[side]
                pool.add_draft(limit, point.value)


@cython.final
@cython.cclass
class _Cliques:
    point: CutPoint
    implications: Implications
    member: Ints
    candidate: Ints
    uses: Ints
    stamp: Ints
    key: Floats
    size: cython.int
    clock: cython.int
    filled: cython.double

    def __init__(self, point: CutPoint, implications: Implications) -> None:
        self.point, self.implications, sides = point, implications, 2 * point.columns
        self.member, self.candidate = zero_ints(sides), zero_ints(sides)
        self.uses, self.stamp, self.key = zero_ints(sides), zero_ints(sides), zero_floats(sides)

    @cython.cfunc
    @cython.exceptval(check=False)
    def can_join(self, side: cython.int) -> cython.bint:
        return self.implications.is_known[side] and self.implications.is_binary(side >> 1)

    @cython.cfunc
    def grow(self, seed: cython.int) -> cython.void:
        count: cython.int = 0
        for k in range(self.implications.implied.start[seed], self.implications.implied.end[seed]):
            side = self.implications.implied.index[k] ^ 1
            if self.implications.is_binary(side >> 1) and self.implications.still_raises(k):
                self.candidate[count], self.key[side] = side, -self.point.slack(side)
                count += 1
        self.point.work += 30.0 * count
        sort_by(self.key, self.candidate, count)
        self.member[0], self.size, self.filled = seed, 1, self.point.slack(seed)
        while count:
            side = self.candidate[0]
            if self.key[side] > -NEAR and self.filled <= 1 + LEAST_EXCESS:
                return
            self.member[self.size] = side
            self.size += 1
            self.filled -= self.key[side]
            count = self.keep_neighbours(side, count)

    @cython.cfunc
    def keep_neighbours(self, side: cython.int, count: cython.int) -> cython.int:
        domain_work = self.implications.domain.budget.work
        if not self.implications.is_known[side]:
            self.implications.assume(side)
            self.implications.domain.backtrack(0)
        first, last = self.implications.implied.start[side], self.implications.implied.end[side]
        self.clock += 1
        for k in range(first, last):
            if self.implications.still_raises(k):
                self.stamp[self.implications.implied.index[k] ^ 1] = self.clock
        kept: cython.int = 0
        for k in range(1, count):
            self.candidate[kept] = self.candidate[k]
            kept += self.stamp[self.candidate[k]] == self.clock
        self.point.work += (
            2.0 * (last - first + count) + self.implications.domain.budget.work - domain_work
        )
        return kept
