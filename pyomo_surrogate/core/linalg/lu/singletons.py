# cython: infer_types=True
"""The pivots that need no arithmetic: columns and rows with one entry left.

Most of a basis is triangular, and goes this way: into U by columns, or into L if `rows_first`.
"""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Lists, Triplets, record
from cython.cimports.pyomo_surrogate.core.linalg.lu.pivots import (
    ACTIVE,
    DEPENDENT,
    Pivots,
    take_pivot,
)
from cython.cimports.pyomo_surrogate.core.native import Ints

from pyomo_surrogate.core.linalg.sparse import SparseMatrix

# Where there is a choice of rows, a singleton's pivot must be this share of its column.
THRESHOLD = cython.declare(cython.double, 0.5)


class Singletons:
    """Column c of the matrix to factorise is row chosen[c] of `by_column`."""

    def __init__(self, by_column: SparseMatrix, chosen: Ints, pivots: Pivots) -> None:
        self.start, self.index, self.value = by_column.start, by_column.index, by_column.value
        self.chosen, self.pivots = chosen, pivots
        columns, rows = by_column.shape
        self.row_count, self.column_count = zero_ints(rows), zero_ints(columns)
        self.queue, self.rows_first = zero_ints(columns), False
        self.active, self.rows = Triplets(4 * rows), Lists(rows, 4 * rows)

    def peel(self, columns: cython.int) -> int:
        """Begin an elimination, and leave in `active` the entries of its nucleus."""
        self.gather(columns)
        if self.rows_first:
            self.peel_rows()
        self.peel_columns(columns)
        self.peel_rows()
        entries, self.active.count = self.active.count, 0
        for k in range(entries):
            i, c = self.active.row[k], self.active.column[k]
            if self.pivots.row_step[i] == ACTIVE and self.pivots.column_step[c] == ACTIVE:
                record(self.active, i, c, self.active.value[k])
        self.pivots.work += 20.0 * entries + 10.0 * columns
        return 0

    def gather(self, columns: cython.int) -> int:
        """Take the unit columns at once, and list by rows what they leave."""
        self.pivots.steps = self.active.count = 0
        self.pivots.row_step[:] = ACTIVE
        # From the end, where the logical variables are.
        for c in range(columns - 1, -1, -1):
            self.pivots.column_step[c] = ACTIVE
            k = self.start[self.chosen[c]]
            is_unit: cython.bint = self.start[self.chosen[c] + 1] == k + 1
            if is_unit and self.pivots.row_step[self.index[k]] == ACTIVE:  # noqa: SIM102
                if fabs(self.value[k]) > self.pivots.smallest:
                    take_pivot(self.pivots, self.index[k], c, self.value[k])
        for c in range(columns):
            if self.pivots.column_step[c] == ACTIVE:
                first, last = self.start[self.chosen[c]], self.start[self.chosen[c] + 1]
                self.active.reserve(last - first)
                before = self.active.count
                for k in range(first, last):
                    if self.pivots.row_step[self.index[k]] == ACTIVE:
                        record(self.active, self.index[k], c, self.value[k])
                self.column_count[c] = self.active.count - before
        self.rows.fill(self.active, True, self.row_count.shape[0], 0)
        for i in range(self.row_count.shape[0]):
            self.row_count[i] = self.rows.end[i] - self.rows.start[i]
        return 0

    def peel_columns(self, columns: cython.int) -> None:
        queued = taken = 0
        for c in range(columns):
            if self.pivots.column_step[c] == ACTIVE and self.column_count[c] <= 1:
                self.queue[queued] = c
                queued += 1
        while taken < queued:
            c = self.queue[taken]
            taken += 1
            self.pivots.column_step[c] = DEPENDENT
            if self.column_count[c] == 0:
                continue
            k = self.start[self.chosen[c]]
            while self.pivots.row_step[self.index[k]] != ACTIVE:
                k += 1
            i = self.index[k]
            self.row_count[i] -= 1
            if fabs(self.value[k]) <= self.pivots.smallest:
                continue
            take_pivot(self.pivots, i, c, self.value[k])
            for k in range(self.rows.start[i], self.rows.end[i]):
                other = self.rows.index[k]
                self.column_count[other] -= 1
                if self.column_count[other] == 1 and self.pivots.column_step[other] == ACTIVE:
                    self.queue[queued] = other
                    queued += 1

    def peel_rows(self) -> None:
        queued = taken = 0
        for i in range(self.row_count.shape[0]):
            if self.pivots.row_step[i] == ACTIVE and self.row_count[i] == 1:
                self.queue[queued] = i
                queued += 1
        while taken < queued:
            i = self.queue[taken]
            taken += 1
            if self.row_count[i] == 0:
                continue
            k = self.rows.start[i]
            while self.pivots.column_step[self.rows.index[k]] != ACTIVE:
                k += 1
            c, pivot = self.rows.index[k], self.rows.value[k]
            if self.pivots.smallest > 0 and fabs(pivot) < THRESHOLD * self.largest_active(c):
                continue
            take_pivot(self.pivots, i, c, pivot)
            for k in range(self.start[self.chosen[c]], self.start[self.chosen[c] + 1]):
                other = self.index[k]
                self.row_count[other] -= 1
                if self.row_count[other] == 1 and self.pivots.row_step[other] == ACTIVE:
                    self.queue[queued] = other
                    queued += 1

    def largest_active(self, column: cython.int) -> float:
        largest = self.pivots.smallest
        for k in range(self.start[self.chosen[column]], self.start[self.chosen[column] + 1]):
            if self.pivots.row_step[self.index[k]] == ACTIVE:
                largest = max(largest, fabs(self.value[k]))
        return largest
