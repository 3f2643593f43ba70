# cython: infer_types=True
"""Learn from a node that is pruned, so that propagation prunes others like it.

The surrogate that pruned it is kept if it is short (Witzig, Berthold and Heinz 2017). The bounds
that it needs are traced back along the trail to a few that cannot all hold (Achterberg 2007).
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.sorting import sort_by
from cython.cimports.pyomo_surrogate.core.mip.node.domain import (
    DECIDED,
    Domain,
    side_of,
    sign_of,
)
from cython.cimports.pyomo_surrogate.core.mip.node.inequalities import Inequalities
from cython.cimports.pyomo_surrogate.core.mip.node.surrogate import SurrogateRow

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.arrays import doubled

LEEWAY = cython.declare(cython.double, tolerances.LEEWAY)
ROW_SHARE = cython.declare(cython.double, tolerances.ROW_SHARE)
DERIVED_SHARE = cython.declare(cython.double, tolerances.DERIVED_SHARE)

# A row is learned if it has no more entries than these, and this share of the columns.
SHORT_ROW, SHORT_SHARE = 10, 0.1
LONGEST_ROW = 500
# Learned rows slow propagation. Past this many, and this many for each row, the idle ones go.
LEAST_CAPACITY, CAPACITY_SHARE, MOST_CAPACITY = 300, 1.0, 5000
# Each conflict counts this much more than the one before it, in the choice of a branching.
GROWTH = cython.declare(cython.double, 1.02)


class ConflictAnalysis:
    """`involvement` tells for each side how much it has taken part in recent conflicts."""

    def __init__(self, domain: Domain) -> None:
        n = domain.columns
        self.domain, self.proof, self.bump = domain, Inequalities(1, n), 1.0
        self.involvement, self.gain = zero_floats(2 * n), zero_floats(n)
        self.is_marked, self.place, self.order = zero_ints(n + 1), zero_ints(n), zero_ints(n)
        self.longest = int(min(SHORT_ROW + SHORT_SHARE * n, LONGEST_ROW))
        self.capacity = int(min(LEAST_CAPACITY + CAPACITY_SHARE * domain.model_rows, MOST_CAPACITY))

    def learn_from_failure(self) -> int:
        """After a propagation has failed."""
        if self.domain.failed_row >= 0:
            self.analyse(self.domain.rows, self.domain.failed_row)
        return 0

    def learn_from_surrogate(self, surrogate: SurrogateRow) -> int:
        limit = (self.domain.cutoff if surrogate.has_cost else 0.0) - surrogate.constant
        self.proof.count = self.proof.entries = 0
        terms = fabs(limit)
        for j in range(self.domain.columns):
            if entry := surrogate.entry[j]:
                side = side_of(j, entry)
                term = fabs(entry) * self.domain.root_bound[side]
                terms += fabs(entry * self.domain.bound[side])
                if self.domain.latest[side] < 0 and (
                    not self.domain.is_integer[j]
                    or term == -fabs(entry) * self.domain.root_bound[side ^ 1]
                ):
                    limit -= term
                else:
                    self.proof.push(j, entry)
        self.proof.close(limit + DERIVED_SHARE * terms)
        self.domain.work += 4.0 * self.domain.columns
        if terms < INFINITY:
            self.analyse(self.proof, 0)
            self.keep_surrogate(surrogate.has_cost)
        return 0

    def keep_surrogate(self, follows_cutoff: bool) -> int:
        if self.proof.entries <= self.longest:
            for k in range(self.proof.entries):
                self.domain.rows.push(self.proof.index[k], self.proof.value[k])
            self.domain.rows.close(self.proof.limit[0])
            self.domain.adopt_row(follows_cutoff)
        return 0

    def analyse(self, rows: Inequalities, row: cython.int) -> int:
        while self.is_marked.shape[0] < self.domain.size:
            with cython.gil:
                self.is_marked = doubled(self.is_marked)
        self.marked = 0
        self.domain.clock += 1
        self.bump *= GROWTH
        if self.bump > 1e100:
            for side in range(self.involvement.shape[0]):
                self.involvement[side] /= self.bump
            self.bump = 1.0
        if self.explain(rows, row, self.domain.size):
            self.resolve()
        for position in range(self.domain.size):
            self.is_marked[position] = False
        self.domain.work += 3.0 * self.domain.size
        return 0

    def explain(self, rows: Inequalities, row: cython.int, position: cython.int) -> bool:
        """Mark earlier changes that with this row force the one at `position`, or at the end of
        the trail its failure. Those that matter least are left out while the row allows it.
        """
        deduced = self.domain.side[position] if position < self.domain.size else -1
        excess, terms = -rows.limit[row], fabs(rows.limit[row])
        count: cython.int = 0
        for k in range(rows.start[row], rows.start[row + 1]):
            weight, side = fabs(rows.value[k]), side_of(rows.index[k], rows.value[k])
            if side ^ 1 == deduced:
                least = self.domain.is_integer[side >> 1] - self.domain.after[position]
            else:
                change = self.domain.latest[side]
                while change >= position:
                    change = self.domain.previous[change]
                least = self.domain.root_bound[side] if change < 0 else self.domain.after[change]
                if change >= 0 and not self.is_marked[change]:
                    self.place[count], self.order[count] = change, count
                    self.gain[count] = weight * (least - self.domain.root_bound[side])
                    count += 1
            excess += weight * least
            terms += fabs(weight * least)
        self.domain.work += 6.0 * (rows.start[row + 1] - rows.start[row]) + 20.0 * count
        excess -= LEEWAY + ROW_SHARE * terms
        if deduced < 0 and not excess > 0:
            return False
        if excess > 0:
            sort_by(self.gain, self.order, count)
        for k in range(count):
            if self.gain[self.order[k]] < excess:
                excess -= self.gain[self.order[k]]
            else:
                self.is_marked[self.place[self.order[k]]] = True
                self.marked += 1
        return True

    def is_extreme(self, position: cython.int) -> bool:
        """Whether a change put an integer at the end of its range. Its denial is then linear."""
        side = self.domain.side[position]
        is_at_end: cython.bint = self.domain.after[position] == -self.domain.root_bound[side ^ 1]
        return is_at_end and self.domain.is_integer[side >> 1]

    def resolve(self) -> int:
        """Replace marks by their reasons until one is left since the last decision. Learn that."""
        first = self.domain.size - 1
        while first >= 0 and not self.is_marked[first]:
            first -= 1
        last = first
        while first > 0 and self.domain.reason[first] != DECIDED:
            first -= 1
        limit, earliest = -1.0, first
        for position in range(last, -1, -1):
            if not self.is_marked[position]:
                continue
            side, reason = self.domain.side[position], self.domain.reason[position]
            self.involvement[side] += self.bump
            earliest = position - 1
            while earliest >= first and not self.is_marked[earliest]:
                earliest -= 1
            if reason >= 0 and (earliest >= first or not self.is_extreme(position)):
                self.marked -= 1
                self.explain(self.domain.rows, reason, position)
            elif self.is_extreme(position):
                self.domain.rows.push(side >> 1, sign_of(side))
                limit += self.domain.after[position]
            else:
                self.marked = self.domain.size + 4 * self.longest + 1
            if self.marked > 4 * self.longest:
                break
        if self.marked > self.longest or self.marked == 0:
            self.domain.rows.discard()
            return 0
        self.domain.rows.close(limit)
        return self.domain.adopt_row(False)

    def forget(self) -> int:
        """At the root, drop the learned rows that have been idle longest, if there are too many."""
        first, count = self.domain.model_rows, self.domain.rows.count
        if count - first <= self.capacity:
            return 0
        with cython.gil:
            age, order, is_kept = zero_floats(count), zero_ints(count), zero_ints(count)
            for row in range(count):
                length = self.domain.rows.start[row + 1] - self.domain.rows.start[row]
                idle = self.domain.clock - self.domain.last_use[row]
                age[row], order[row] = -1.0 if row < first else (idle + 10.0) * length, row
            sort_by(age, order, count)
            for k in range(first + self.capacity // 2):
                is_kept[order[k]] = True
            return self.domain.keep_rows(is_kept)
