# cython: infer_types=True
"""Search by propagation and learned clauses alone, as a SAT solver does. It solves no LP.

The integers of the last conflict are decided first (Ryan 2004), each at the value that it last had
(Pipatsrisawat and Darwiche 2007).
"""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.mip.node.conflicts import ConflictAnalysis
from cython.cimports.pyomo_surrogate.core.mip.node.domain import (
    DECIDED,
    UNEXPLAINED,
    Domain,
    side_of,
    width,
)
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core.arrays import FloatArray, IntArray

# Conflicts between two restarts, times the terms of Luby's sequence.
RESTART_CONFLICTS = cython.declare(cython.int, 50)


@cython.final
@cython.cclass
class ClauseSearch:
    """The integers form a list from `first` on, in which `rank` falls.

    All those before `cursor` are fixed.
    """

    domain: Domain
    analysis: ConflictAnalysis
    value: Floats
    rank: Floats
    after: Ints
    before: Ints
    first: cython.int
    cursor: cython.int
    restarts: cython.int
    is_exhausted = cython.declare(cython.bint, visibility="readonly")

    def __init__(self, domain: Domain) -> None:
        n = domain.columns
        self.domain, self.analysis = domain, ConflictAnalysis(domain)
        self.value, self.rank = zero_floats(n), zero_floats(n)
        self.after, self.before = zero_ints(n + 1), zero_ints(n + 1)
        self.restarts, self.is_exhausted = 0, False

    def aim_at(self, x: FloatArray, order: IntArray) -> None:
        """Try these values first, and decide the integers in this order."""
        end, self.value = self.domain.columns, np.floor(x + 0.5)
        np.asarray(self.after)[order] = np.append(order[1:], end)
        np.asarray(self.before)[order] = np.append(end, order[: len(order) - 1])
        np.asarray(self.rank)[order] = -np.arange(len(order))
        self.first = self.cursor = order[0]

    def run(self, cutoff: float, most_work: float) -> FloatArray | None:
        """A point whose integers propagation cannot refute. Without any, `is_exhausted` is set."""
        most_work += self.domain.budget.work
        self.domain.set_cutoff(cutoff)
        while not self.is_exhausted and self.domain.budget.work < most_work:
            self.restarts += 1
            if self.restart() and self.descend(RESTART_CONFLICTS * _luby(self.restarts), most_work):
                self.backtrack(0)
                return np.array(self.value)
        return None

    @cython.cfunc
    def restart(self) -> cython.bint:
        self.backtrack(0)
        self.analysis.forget()
        self.domain.wake(0)
        self.domain.wake_from(self.domain.model_rows)
        self.is_exhausted = not self.domain.propagate()
        self.domain.commit()
        return not self.is_exhausted

    @cython.cfunc
    def descend(self, conflicts: cython.int, most_work: float) -> cython.bint:
        """Return whether all integers are fixed."""
        while conflicts > 0 and self.domain.budget.work < most_work:
            while self.cursor < self.domain.columns and width(self.domain.bound, self.cursor) == 0:
                self.value[self.cursor] = self.domain.bound[2 * self.cursor]
                self.cursor = self.after[self.cursor]
                self.domain.work += 6
            if (j := self.cursor) == self.domain.columns:
                return True
            lower, upper = self.domain.bound[2 * j], -self.domain.bound[2 * j + 1]
            value = min(max(self.value[j], lower), upper)
            if value > lower:
                self.domain.tighten(2 * j, value, DECIDED)
            else:
                self.domain.tighten(2 * j + 1, -value, DECIDED)
            while not self.domain.propagate():
                conflicts -= 1
                if not self.recover():
                    self.is_exhausted = True
                    return False
        return False

    @cython.cfunc
    def recover(self) -> cython.bint:
        """Go back to where the conflict's clause deduces something, or deny the last decision."""
        rows, decision = self.domain.rows, self.last_decision(self.domain.size)
        if decision < 0:
            return False
        row = rows.count
        self.analysis.learn_from_failure()
        newest, second = -1, -1
        for k in range(rows.start[row], rows.start[rows.count]):
            self.move_to_front(rows.index[k])
            position = self.domain.latest[side_of(rows.index[k], rows.value[k])]
            newest, second = max(newest, position), max(second, min(newest, position))
        if newest >= decision > second:
            while second + 1 < decision and self.domain.reason[second + 1] != DECIDED:
                second += 1
            self.backtrack(second + 1)
            self.domain.wake(row)
            return True
        side, value = self.domain.side[decision], self.domain.after[decision]
        self.move_to_front(side >> 1)
        self.backtrack(decision)
        self.domain.wake_from(row)
        self.domain.tighten(side ^ 1, 1 - value, UNEXPLAINED)
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def last_decision(self, position: cython.int) -> cython.int:
        position -= 1
        while position >= 0 and self.domain.reason[position] != DECIDED:
            position -= 1
        return position

    @cython.cfunc
    @cython.exceptval(check=False)
    def backtrack(self, size: cython.int) -> cython.void:
        for k in range(size, self.domain.size):
            j = self.domain.side[k] >> 1
            if self.domain.is_integer[j]:
                lower, upper = self.domain.bound[2 * j], -self.domain.bound[2 * j + 1]
                self.value[j] = min(max(self.value[j], lower), upper)
                if self.cursor == self.domain.columns or self.rank[j] > self.rank[self.cursor]:
                    self.cursor = j
        self.domain.work += 10.0 * (self.domain.size - size)
        self.domain.backtrack(size)

    @cython.cfunc
    @cython.exceptval(check=False)
    def move_to_front(self, j: cython.int) -> cython.void:
        if j != self.first:
            self.after[self.before[j]], self.before[self.after[j]] = self.after[j], self.before[j]
            self.after[j], self.before[self.first] = self.first, j
            self.rank[j], self.first = self.rank[self.first] + 1, j
        self.cursor = j


@cython.cfunc
@cython.exceptval(check=False)
def _luby(number: cython.int) -> cython.int:
    """1, 1, 2, 1, 1, 2, 4 and so on, from number 1."""
    size: cython.int = 1
    while size < number:
        size = 2 * size + 1
    return (size + 1) // 2 if size == number else _luby(number - size // 2)
