# cython: infer_types=True
"""Several binaries that each raise one bound, in one cut (Günlük and Pochet 2001).

Cut the rise into layers. A layer is reached if any side that implies as much is raised, and so at
least as often as the members of a clique of such sides are, in all. The cut adds the layers up.
"""

import cython
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Lists, Triplets, record
from cython.cimports.pyomo_surrogate.core.linalg.containers.sorting import sort_by
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint
from cython.cimports.pyomo_surrogate.core.mip.cuts.pool import Pool
from cython.cimports.pyomo_surrogate.core.mip.node.implications import Implications
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.mip.cuts.separator import SeparatorCall

NEAR = cython.declare(cython.double, tolerances.NEAR)
LEAST_EFFICACY = cython.declare(cython.double, tolerances.LEAST_EFFICACY)
LARGEST_RISE = cython.declare(cython.double, tolerances.LARGEST_RISE)

# The table of their conflicts has a bit for each pair of causes.
MOST_CAUSES = cython.declare(cython.int, 2048)


def separate(call: SeparatorCall) -> None:
    point: CutPoint = call.point
    most_work: cython.double = point.work + call.most_work
    causes: _Causes = _Causes(point, call.implications, most_work)
    layers: _Layers = _Layers(causes)
    for side in range(2 * point.columns):
        if point.work > most_work:
            break
        if causes.of_side.end[side] > causes.of_side.start[side] + 1:
            layers.stack(side)
            layers.offer(side, call.pool)


@cython.final
@cython.cclass
class _Causes:
    """The probed sides of binaries, numbered with the fractional ones first.

    of_side[side] lists those that raise a side of a column that is no binary, and by how much.
    """

    point: CutPoint
    count: cython.int
    side: Ints
    level: Floats
    conflicts: Ints
    of_side: Lists

    def __init__(self, point: CutPoint, implications: Implications, most_work: float) -> None:
        self.point, self.count, sides = point, 0, 2 * point.columns
        self.side, self.level = zero_ints(MOST_CAUSES), zero_floats(MOST_CAUSES)
        # One more than each side's number, or 0.
        place = zero_ints(sides)
        for turn in range(2):
            for side in range(sides):
                if implications.is_known[side] and implications.is_binary(side >> 1):
                    level = point.slack(side)
                    is_due: cython.bint = level <= NEAR if turn else NEAR < level < 1 - NEAR
                    if is_due and self.count < MOST_CAUSES:
                        self.side[self.count], self.level[self.count] = side, level
                        place[side] = self.count = self.count + 1
        self.conflicts = zero_ints(self.count * self.count // 16 + 1)
        rises: Triplets = Triplets(64)
        implied: Lists = implications.implied
        for cause in range(self.count):
            if point.work > most_work:
                break
            first, last = implied.start[self.side[cause]], implied.end[self.side[cause]]
            self.note_conflict(cause, place[self.side[cause] ^ 1] - 1)
            rises.reserve(last - first)
            for k in range(first, last):
                side = implied.index[k]
                if not implications.is_binary(side >> 1):
                    if 0 < (rise := implied.value[k] - point.bound[side]) < LARGEST_RISE:
                        record(rises, side, cause, rise)
                elif implications.still_raises(k):
                    self.note_conflict(cause, place[side ^ 1] - 1)
            point.work += 8.0 * (last - first)
        self.of_side = Lists(sides, rises.count + 1)
        self.of_side.fill(rises, True, sides, 0)
        point.work += 6.0 * sides

    @cython.cfunc
    @cython.exceptval(check=False)
    def note_conflict(self, cause: cython.int, other: cython.int) -> cython.void:
        if other >= 0:
            bit = max(cause, other) * self.count + min(cause, other)
            self.conflicts[bit >> 4] |= 1 << (bit & 15)

    @cython.cfunc
    @cython.exceptval(check=False)
    def are_in_conflict(self, cause: cython.int, other: cython.int) -> cython.bint:
        bit = max(cause, other) * self.count + min(cause, other)
        return self.conflicts[bit >> 4] >> (bit & 15) & 1


@cython.final
@cython.cclass
class _Layers:
    """A cause's `weight` is the height of the layers in whose cliques it is."""

    causes: _Causes
    order: Ints
    key: Floats
    weight: Floats
    count: cython.int
    member: Ints
    size: cython.int

    def __init__(self, causes: _Causes) -> None:
        self.causes, size = causes, causes.count
        self.order, self.member = zero_ints(size), zero_ints(size)
        self.key, self.weight = zero_floats(size), zero_floats(size)

    @cython.cfunc
    def stack(self, side: cython.int) -> cython.void:
        """From the top down. A cause joins the clique if it is fuller than those that it expels."""
        causes, rises = self.causes, self.causes.of_side
        self.count, self.size, most = 0, 0, 0.0
        for k in range(rises.start[side], rises.end[side]):
            most += rises.value[k] * causes.level[rises.index[k]]
        if most <= causes.point.slack(side) + LEAST_EFFICACY:
            return
        for k in range(rises.start[side], rises.end[side]):
            cause = self.order[self.count] = rises.index[k]
            self.key[cause], self.count = -rises.value[k], self.count + 1
        sort_by(self.key, self.order, self.count)
        for rank in range(self.count):
            cause, expelled, is_apart = self.order[rank], 0.0, True
            for k in range(self.size):
                if not causes.are_in_conflict(cause, self.member[k]):
                    expelled, is_apart = expelled + causes.level[self.member[k]], False
            self.weight[cause] = 0.0
            if is_apart or causes.level[cause] > expelled + NEAR:
                self.join(cause)
            causes.point.work += 30 + 4.0 * self.size

    @cython.cfunc
    def join(self, cause: cython.int) -> cython.void:
        rise, kept = -self.key[cause], 0
        for k in range(self.size):
            if self.causes.are_in_conflict(cause, self.member[k]):
                self.member[kept], kept = self.member[k], kept + 1
            else:
                self.weight[self.member[k]] -= rise
        self.member[kept], self.size, self.weight[cause] = cause, kept + 1, rise

    @cython.cfunc
    def offer(self, side: cython.int, pool: Pool) -> cython.void:
        """A cut with one cause is left to the implied bounds."""
        causes, point = self.causes, self.causes.point
        rise, limit, terms = 0.0, 0.0, 0
        for rank in range(self.count):
            cause = self.order[rank]
            rise += self.weight[cause] * causes.level[cause]
            terms += self.weight[cause] > 0
        if terms < 2 or rise <= point.slack(side) + LEAST_EFFICACY:
            return
        for rank in range(self.count):
            if weight := self.weight[self.order[rank]]:
                limit += pool.add_slack(causes.side[self.order[rank]], weight)
        pool.add_draft(limit + pool.add_slack(side, -1.0), point.value)
