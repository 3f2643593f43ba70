# cython: infer_types=True
"""The choice of the next row or column: the largest violation² / weight, among those violated."""

import cython
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints

# Of a long list, each choice looks at this many and at this share.
WINDOW = cython.declare(cython.int, 1000)
WINDOW_SHARE = cython.declare(cython.double, 0.02)
# A member with a doubtful pivot goes to the back by this factor, and is taken if it comes up again.
POSTPONEMENT = cython.declare(cython.double, 1e-15)
# Only until this much work has gone by without a pivot: in an ill-posed fit all are doubtful.
POSTPONING_WORK = cython.declare(cython.double, 1e6)


class Pricing:
    """`members` lists all with a violation, and some that no longer have one."""

    def __init__(self, size: int) -> None:
        self.violation, self.weight = zero_floats(size), zero_floats(size)
        self.members, self.is_member = zero_ints(size + 1), zero_ints(size)
        self.doubted = zero_ints(size)
        self.weight[:] = 1.0
        self.count, self.cursor, self.clock, self.work = 0, 0, 1, 0.0
        self.postponed_at, self.patient_until = -1, 0.0

    def clear(self) -> None:
        for k in range(self.count):
            self.is_member[self.members[k]], self.violation[self.members[k]] = False, 0.0
        self.count = 0
        self.clock += 1

    def best(self) -> int:
        """−1 if none is violated."""
        chosen: cython.int = -1
        best: cython.double = -1.0
        left = min(WINDOW + cython.cast(cython.int, WINDOW_SHARE * self.count), self.count)
        k, count = self.cursor, self.count
        self.work += 4.0 * left
        while left > 0 and count > 0:
            k = k if k < count else 0
            member = self.members[k]
            violation = self.violation[member]
            if violation == 0:
                count -= 1
                self.members[k], self.is_member[member] = self.members[count], False
                continue
            if violation * violation > best * self.weight[member]:
                chosen, best = member, violation * violation / self.weight[member]
            k, left = k + 1, left - 1
        self.cursor, self.count = k, count
        return chosen

    def postpone(self, member: cython.int, pivots: cython.longlong, work: float) -> bool:
        """Return False if it has been postponed before, or many have since the last of `pivots`."""
        if pivots != self.postponed_at:
            self.postponed_at, self.patient_until = pivots, work + POSTPONING_WORK
        if self.doubted[member] == self.clock or work > self.patient_until:
            return False
        self.doubted[member] = self.clock
        self.violation[member] *= POSTPONEMENT
        return True
