# cython: infer_types=True
"""The few long columns of a sparse nucleus, which wait until the others are eliminated.

Every pivot in one of its rows would search such a column, at the square of its length in all.
One solve with L does the same arithmetic.
"""

import cython
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Triplets, record
from cython.cimports.pyomo_surrogate.core.linalg.lu.pivots import ACTIVE, LONG, Pivots
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

# A long column is this many times the mean, or the nucleus is simply dense. It is also this many
# times √rows, so that the searches would cost well more than the solve.
OUTSTANDING = cython.declare(cython.double, 10)


class LongColumns:
    """Entries come and go column by column, with the numbers that they have in `pivots`."""

    def __init__(self, pivots: Pivots, cancelled: float) -> None:
        """A difference below `cancelled` of its terms is zero."""
        self.pivots, self.cancelled, self.waiting = pivots, cancelled, Triplets(0)

    def set_aside(self, entries: Triplets) -> int:
        """Take the long columns out of `entries`, and return how many entries they have."""
        self.waiting.count = 0
        if entries.count <= LONG:
            return 0
        width: cython.double = 1.0
        for k in range(1, entries.count):
            width += entries.column[k] != entries.column[k - 1]
        usual: cython.double = max(entries.count / width, sqrt(self.pivots.row_step.shape[0]))
        longest: cython.double = max(OUTSTANDING * usual, LONG)
        first: cython.int = 0
        count, entries.count = entries.count, 0
        while first < count:
            last = _end_of_column(entries, first, count)
            if last - first > longest:
                self.waiting.reserve(last - first)
                for k in range(first, last):
                    record(self.waiting, entries.row[k], entries.column[k], entries.value[k])
            elif self.waiting.count:
                for k in range(first, last):
                    record(entries, entries.row[k], entries.column[k], entries.value[k])
            else:
                entries.count = last
            first = last
        return self.waiting.count

    def bring_back(self, entries: Triplets) -> int:
        """Give U their entries in the pivots' rows, and set `entries` to what is left of them."""
        rows: cython.int = self.pivots.row_step.shape[0]
        row_at_step: Ints = zero_ints(rows)
        column: Floats = zero_floats(rows)
        for i in range(rows):
            if self.pivots.row_step[i] != ACTIVE:
                row_at_step[self.pivots.row_step[i]] = i
        first: cython.int = 0
        entries.count = 0
        while first < self.waiting.count:
            last = _end_of_column(self.waiting, first, self.waiting.count)
            for k in range(first, last):
                column[self.waiting.row[k]] = self.waiting.value[k]
            self.solve_lower(column, row_at_step)
            entries.reserve(rows - self.pivots.steps)
            self.pivots.upper.reserve(self.pivots.steps)
            for i in range(rows):
                if column[i] != 0:
                    owner: Triplets = (
                        entries if self.pivots.row_step[i] == ACTIVE else self.pivots.upper
                    )
                    record(owner, i, self.waiting.column[first], column[i])
                    column[i] = 0.0
            self.pivots.work += 4.0 * (rows + self.pivots.lower.count)
            first = last
        return 0

    def solve_lower(self, column: Floats, row_at_step: Ints) -> None:
        """The entries of L stand in the order of their pivots."""
        lower: Triplets = self.pivots.lower
        for k in range(lower.count):
            term = lower.value[k] * column[row_at_step[self.pivots.column_step[lower.column[k]]]]
            left = column[lower.row[k]] - term
            column[lower.row[k]] = left if fabs(left) > self.cancelled * fabs(term) else 0.0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _end_of_column(entries: Triplets, first: cython.int, count: cython.int) -> cython.int:
    last = first
    while last < count and entries.column[last] == entries.column[first]:
        last += 1
    return last
