# cython: infer_types=True
"""What follows, by propagation at the root, from each value of a binary (Savelsbergh 1994)."""

import cython
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Lists, append
from cython.cimports.pyomo_surrogate.core.mip.node.domain import (
    DECIDED,
    UNEXPLAINED,
    Domain,
    width,
)
from cython.cimports.pyomo_surrogate.core.native import Ints

# Past this many entries, which take 12 bytes each, no more are kept.
MOST_ENTRIES = cython.declare(cython.int, 5_000_000)


class Implications:
    """implied[side] lists the sides and their bounds once that side of a binary is raised."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.is_known = domain, zero_ints(2 * domain.columns)
        self.implied = Lists(2 * domain.columns, 64)

    def is_binary(self, column: cython.int) -> bool:
        return self.domain.is_integer[column] and width(self.domain.root_bound, column) == 1

    def still_raises(self, k: cython.int) -> bool:
        """Whether entry k is above the root's bound, which may have risen since it was noted."""
        return self.implied.value[k] > self.domain.root_bound[self.implied.index[k]]

    def probe_all(self, columns: Ints, most_work: float) -> bool:
        """As many as the work allows. Return False if the root turns out to be empty."""
        most_work += self.domain.budget.work
        for k in range(columns.shape[0]):
            if self.domain.budget.work > most_work:
                break
            if not self.probe(columns[k]):
                return False
        return True

    def probe(self, column: cython.int) -> int:
        """Learn both sides, unless they are known."""
        for side in range(2 * column, 2 * column + 2):
            if self.is_binary(column) and not self.is_known[side]:
                if not self.assume(side):
                    return self.refute(side)
                self.domain.backtrack(0)
        return True

    def assume(self, side: cython.int) -> int:
        """Raise a side at the root, and note what follows. The caller backtracks."""
        self.domain.tighten(side, self.domain.bound[side] + 1, DECIDED)
        if not self.domain.propagate():
            return False
        self.is_known[side] = True
        self.implied.open(side, self.domain.size if self.implied.used < MOST_ENTRIES else 0)
        for k in range(1, self.implied.limit[side] - self.implied.start[side]):
            other = self.domain.side[k]
            if self.domain.latest[other] == k:
                append(self.implied, side, other, self.domain.after[k])
        return True

    def refute(self, side: cython.int) -> int:
        """Fix a binary the other way for good. Return whether anything is left."""
        self.domain.backtrack(0)
        self.domain.tighten(side ^ 1, -self.domain.bound[side], UNEXPLAINED)
        holds = self.domain.propagate()
        self.domain.commit()
        return holds
