# cython: infer_types=True
"""Gaussian elimination of what the singletons leave, by Markowitz's rule with a threshold.

The matrix may have any shape and rank. Columns hold the values, and rows only their pattern
(Suhl and Suhl 1990).
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import (
    Lists,
    Triplets,
    append,
    record,
)
from cython.cimports.pyomo_surrogate.core.linalg.lu.dense_tail import eliminate_dense
from cython.cimports.pyomo_surrogate.core.linalg.lu.long_columns import LongColumns
from cython.cimports.pyomo_surrogate.core.linalg.lu.pivots import ACTIVE, LONG, Pivots, take_pivot
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core.runtime.budget import Budget

# A pivot must be this share of the largest entry in its column.
THRESHOLD = cython.declare(cython.double, 0.1)
# Rows and columns to search once a pivot is in hand; more seldom find a better one.
SEARCH = cython.declare(cython.int, 4)
# A difference this small beside its terms is zero but for rounding.
CANCELLED = cython.declare(cython.double, 1e-14)
# Dense elimination is the faster from this share of nonzeros, and this many of them.
DENSE_SHARE = cython.declare(cython.double, 0.3)
DENSE_ENTRIES = cython.declare(cython.double, 400)
# The search goes on beside the last pivot, unless that has touched a row or column of this length.
# In a network, that one would otherwise grow along the whole of it, and be read at every step.
CROWDED = cython.declare(cython.int, 100)
# Work between two checks of the clock.
WORK_PER_CHECK = cython.declare(cython.double, 1e8)


class Buckets:
    """Rows or columns, in a doubly linked list for each count of entries.

    The first of a list has −1 − its count as `previous`, and the last has that as `next`.
    """

    def __init__(self, members: int, most: int) -> None:
        self.first, self.last, self.members = zero_ints(most + 1), zero_ints(most + 1), 0
        self.next, self.previous = zero_ints(members), zero_ints(members)

    def insert(self, member: cython.int, count: cython.int, at_end: bool) -> None:
        previous = following = -1 - count
        if self.first[count] >= 0 and at_end:
            previous = self.last[count]
        elif self.first[count] >= 0:
            following = self.first[count]
        self.link(previous, member)
        self.link(member, following)
        self.members += 1

    def remove(self, member: cython.int) -> None:
        self.link(self.previous[member], self.next[member])
        self.members -= 1

    def link(self, previous: cython.int, following: cython.int) -> None:
        if previous >= 0:
            self.next[previous] = following
        else:
            self.first[-1 - previous] = following
        if following >= 0:
            self.previous[following] = previous
        else:
            self.last[-1 - following] = previous


class Nucleus:
    """Numbers its rows and columns from 0; their names are their numbers in `pivots`.

    A long row goes on listing columns that have been emptied. `dead` counts those.
    """

    def __init__(self, pivots: Pivots, budget: Budget) -> None:
        self.pivots, self.budget = pivots, budget
        rows, columns = pivots.row_step.shape[0], pivots.column_step.shape[0]
        self.rows, self.columns = Lists(rows, 0), Lists(columns, 0)
        self.row_buckets, self.column_buckets = Buckets(rows, columns), Buckets(columns, columns)
        self.row_name, self.column_name = zero_ints(rows), zero_ints(columns)
        self.row_number, self.seen = zero_ints(rows), zero_ints(rows)
        self.largest, self.multiplier = zero_floats(columns), zero_floats(rows)
        self.long_columns, self.dead = LongColumns(pivots, CANCELLED), zero_ints(rows)
        self.best_size, self.is_crowded = 0.0, False

    def eliminate(self, entries: Triplets) -> int:
        """Add to `pivots` all that the entries give. They must come column by column."""
        if self.long_columns.set_aside(entries):
            self.eliminate_all(entries)
            with cython.gil:
                self.long_columns.bring_back(entries)
        return self.eliminate_all(entries)

    def eliminate_all(self, entries: Triplets) -> int:
        self.load(entries)
        next_check = self.pivots.work + WORK_PER_CHECK
        while self.column_buckets.members:
            area = 1.0 * self.row_buckets.members * self.column_buckets.members
            if self.entries > max(DENSE_SHARE * area, DENSE_ENTRIES):
                with cython.gil:
                    return self.finish_dense()
            if not self.choose():
                break
            self.pivot(self.best_row, self.best_column)
            if self.pivots.work > next_check:
                next_check = self.pivots.work + WORK_PER_CHECK
                with cython.gil:
                    self.budget.check_time()
        return 0

    def load(self, entries: Triplets) -> int:
        self.height = self.width = 0
        self.is_crowded = False
        for k in range(entries.count):
            self.row_number[entries.row[k]] = -1
        for k in range(entries.count):
            row, column = entries.row[k], entries.column[k]
            if self.row_number[row] < 0:
                self.row_number[row], self.row_name[self.height] = self.height, row
                self.height += 1
            if self.width == 0 or self.column_name[self.width - 1] != column:
                self.column_name[self.width] = column
                self.width += 1
            entries.row[k], entries.column[k] = self.row_number[row], self.width - 1
        self.rows.fill(entries, True, self.height, 4)
        self.columns.fill(entries, False, self.width, 4)
        self.entries = entries.count
        self.row_buckets.members = self.column_buckets.members = 0
        for count in range(max(self.height, self.width) + 1):
            self.row_buckets.first[count] = self.column_buckets.first[count] = -1
        for i in range(self.height):
            self.dead[i] = 0
        for c in range(self.width):
            self.file_column(c)
        for i in range(self.height):
            self.file_row(i)
            self.multiplier[i] = 0.0
        self.pivots.work += 20.0 * entries.count
        return 0

    def choose(self) -> bool:
        """Find the stable pivot of least fill, among the shortest rows and columns."""
        self.best_cost, searched = INFINITY, 0
        for count in range(1, max(self.height, self.width) + 1):
            c = self.column_buckets.first[count]
            while c >= 0:
                for k in range(self.columns.start[c], self.columns.end[c]):
                    self.consider(self.columns.index[k], c, fabs(self.columns.value[k]))
                searched += 1
                if searched >= SEARCH or self.best_cost <= (count - 1.0) * (count - 1.0):
                    return self.best_cost < INFINITY
                c = self.column_buckets.next[c]
            i = self.row_buckets.first[count]
            while i >= 0:
                self.sweep_row(i)
                if self.rows.end[i] == self.rows.start[i]:
                    self.row_buckets.remove(i)
                for e in range(self.rows.start[i], self.rows.end[i]):
                    c = self.rows.index[e]
                    k = self.columns.start[c]
                    if (self.columns.end[c] - k - 1.0) * (count - 1.0) <= self.best_cost:
                        while self.columns.index[k] != i:
                            k += 1
                        self.consider(i, c, fabs(self.columns.value[k]))
                searched += 1
                if self.best_cost <= count * (count - 1.0):
                    return True
                if searched >= SEARCH:
                    if self.best_cost < INFINITY:
                        return True
                    break
                i = self.row_buckets.next[i]
        return self.best_cost < INFINITY

    def consider(self, i: cython.int, c: cython.int, size: float) -> None:
        if size >= THRESHOLD * self.largest[c]:
            cost = self.row_length(i) - 1.0
            cost *= self.columns.end[c] - self.columns.start[c] - 1.0
            if cost < self.best_cost or (cost == self.best_cost and size > self.best_size):
                self.best_cost, self.best_size, self.best_row, self.best_column = cost, size, i, c

    def pivot(self, i: cython.int, c: cython.int) -> int:
        self.column_buckets.remove(c)
        first, last = self.columns.start[c], self.columns.end[c] - 1
        self.entries -= last + 1 - first
        for k in range(first, last + 1):
            self.row_buckets.remove(self.columns.index[k])
            self.retire(self.columns.index[k], c)
        k = first
        while self.columns.index[k] != i:
            k += 1
        pivot = self.columns.value[k]
        self.columns.index[k] = self.columns.index[last]
        self.columns.value[k] = self.columns.value[last]
        self.columns.end[c] = first
        self.sweep_row(i)
        take_pivot(self.pivots, self.row_name[i], self.column_name[c], pivot)
        self.pivots.lower.reserve(last - first)
        for k in range(first, last):
            row = self.columns.index[k]
            # Never zero, not even by underflow, since it also marks the row.
            self.multiplier[row], self.seen[row] = self.columns.value[k] / pivot or 1e-300, -1
            record(self.pivots.lower, self.row_name[row], self.column_name[c], self.multiplier[row])
        self.pivots.upper.reserve(self.rows.end[i] - self.rows.start[i])
        for k in range(self.rows.start[i], self.rows.end[i]):
            self.update_column(self.rows.index[k], i, first, last)
        longest: cython.int = 0
        for k in range(first, last):
            self.multiplier[self.columns.index[k]] = 0.0
            longest = max(longest, self.row_length(self.columns.index[k]))
        for k in range(self.rows.start[i], self.rows.end[i]):
            other = self.rows.index[k]
            longest = max(longest, self.columns.end[other] - self.columns.start[other])
        self.is_crowded = longest > CROWDED
        for k in range(self.rows.start[i], self.rows.end[i]):
            self.file_column(self.rows.index[k])
        for k in range(first, last):
            self.file_row(self.columns.index[k])
        self.rows.end[i] = self.rows.start[i]
        self.pivots.work += 150
        return 0

    def update_column(
        self, c: cython.int, i: cython.int, first: cython.int, last: cython.int
    ) -> int:
        """Move the entry in the pivot's row i to U, and subtract the pivot's column, first:last."""
        self.column_buckets.remove(c)
        k, end = self.columns.start[c], self.columns.end[c] - 1
        while self.columns.index[k] != i:
            k += 1
        factor = self.columns.value[k]
        record(self.pivots.upper, self.row_name[i], self.column_name[c], factor)
        self.columns.index[k] = self.columns.index[end]
        self.columns.value[k] = self.columns.value[end]
        fill, before, k = last - first, end + 1, self.columns.start[c]
        self.pivots.work += 20.0 + 4.0 * (end - k + fill)
        while k < end:
            row = self.columns.index[k]
            if self.multiplier[row] != 0:
                self.seen[row], fill = c, fill - 1
                term = factor * self.multiplier[row]
                self.columns.value[k] -= term
                if fabs(self.columns.value[k]) <= CANCELLED * fabs(term):
                    self.unlink(row, c)
                    end -= 1
                    self.columns.index[k] = self.columns.index[end]
                    self.columns.value[k] = self.columns.value[end]
                    continue
            k += 1
        self.columns.end[c] = end
        self.entries += end + fill - before
        if fill:
            self.columns.reserve(c, fill)
            for k in range(first, last):
                row = self.columns.index[k]
                if self.seen[row] != c:
                    append(self.columns, c, row, -factor * self.multiplier[row])
                    if self.rows.end[row] == self.rows.limit[row]:
                        self.rows.reserve(row, 1)
                    append(self.rows, row, c, 0.0)
        return 0

    def file_column(self, c: cython.int) -> None:
        """Put a column in its bucket, unless it has become dependent."""
        largest = 0.0
        for k in range(self.columns.start[c], self.columns.end[c]):
            largest = max(largest, fabs(self.columns.value[k]))
        self.largest[c] = largest
        if largest > self.pivots.smallest:
            length = self.columns.end[c] - self.columns.start[c]
            self.column_buckets.insert(c, length, self.is_crowded)
            return
        # Its rows stay in their buckets, which only guide the search.
        for k in range(self.columns.start[c], self.columns.end[c]):
            self.retire(self.columns.index[k], c)
        self.entries -= self.columns.end[c] - self.columns.start[c]
        self.columns.end[c] = self.columns.start[c]

    def file_row(self, i: cython.int) -> None:
        if self.row_length(i):
            self.row_buckets.insert(i, self.row_length(i), self.is_crowded)

    def row_length(self, i: cython.int) -> int:
        return self.rows.end[i] - self.rows.start[i] - self.dead[i]

    def retire(self, i: cython.int, c: cython.int) -> None:
        """Take out of row i a column that is about to be emptied."""
        if self.rows.end[i] - self.rows.start[i] > LONG:
            self.dead[i] += 1
        else:
            self.unlink(i, c)

    def sweep_row(self, i: cython.int) -> None:
        """Drop its dead columns, before it is read."""
        if self.dead[i]:
            first, last = self.rows.start[i], self.rows.end[i]
            self.rows.end[i], self.dead[i] = first, 0
            for k in range(first, last):
                c = self.rows.index[k]
                if self.columns.end[c] > self.columns.start[c]:
                    append(self.rows, i, c, 0.0)
            self.pivots.work += 2.0 * (last - first)

    def unlink(self, i: cython.int, c: cython.int) -> None:
        k = self.rows.start[i]
        while self.rows.index[k] != c:
            k += 1
        # The cost of a pivot covers a short search.
        self.pivots.work += max(k - self.rows.start[i] - LONG, 0)
        self.rows.end[i] -= 1
        self.rows.index[k] = self.rows.index[self.rows.end[i]]

    def finish_dense(self) -> int:
        rows: Ints = zero_ints(self.row_buckets.members)
        columns: Ints = zero_ints(self.column_buckets.members)
        height = width = 0
        for i in range(self.height):
            name = self.row_name[i]
            if self.row_length(i) and self.pivots.row_step[name] == ACTIVE:
                rows[height], self.seen[i] = name, height
                height += 1
        block: Floats = zero_floats(height * columns.shape[0])
        # Short columns first, which keeps what sparsity is left.
        for count in range(1, self.height + 1):
            c = self.column_buckets.first[count]
            while c >= 0:
                for k in range(self.columns.start[c], self.columns.end[c]):
                    place: cython.Py_ssize_t = width
                    block[place * height + self.seen[self.columns.index[k]]] = self.columns.value[k]
                columns[width] = self.column_name[c]
                width += 1
                c = self.column_buckets.next[c]
        return eliminate_dense(block, rows[:height], columns, self.pivots, self.budget)
