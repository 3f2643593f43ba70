# cython: infer_types=True
"""A sparse matrix in which an entry comes or goes in constant time."""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints
from cython.cimports.pyomo_surrogate.core.presolve.links import END, Entry

LINKS = ("row", "column", "left", "right", "up", "down")
ENTRY = np.dtype([("value", np.float64), *((name, np.int32) for name in LINKS)])


class LinkedMatrix:
    """Each entry is linked to its neighbours in its row and its column.

    It never holds more entries than it began with. `row_changed` and `column_changed` hold the
    `clock` of the last change, so that a rule need not look twice at the same thing. A change
    to the terms of a row also clears its flag `measured`.
    """

    def __init__(self, start: Ints, index: Ints, value: Floats, columns: int) -> None:
        rows = start.shape[0] - 1
        self.entries = np.empty(index.shape[0], ENTRY)
        by_row: cython.int[:, ::1] = np.zeros((3, rows), np.int32)
        by_column: cython.int[:, ::1] = np.zeros((4, columns), np.int32)
        self.row_head, self.row_length, self.row_changed = by_row[0], by_row[1], by_row[2]
        self.column_head, self.column_length = by_column[0], by_column[1]
        self.column_changed, self.column_touched = by_column[2], by_column[3]
        self.row_head[:] = END
        self.column_head[:] = END
        self.measured = np.zeros(rows, np.uint8)
        self.clock = self.nonzeros = 0
        with cython.nogil:
            # Backwards, because an entry goes to the head of its lists.
            for i in range(rows - 1, -1, -1):
                for e in range(start[i + 1] - 1, start[i] - 1, -1):
                    self.spare = e
                    self.entries[e].right = END
                    self.insert(i, index[e], value[e])

    def insert(self, i: cython.int, j: cython.int, value: float) -> None:
        """Add an entry, in the place of one that was erased."""
        e = self.spare
        self.spare = self.entries[e].right
        right, down = self.row_head[i], self.column_head[j]
        self.entries[e] = Entry(value, i, j, END, right, END, down)
        if right != END:
            self.entries[right].left = e
        if down != END:
            self.entries[down].up = e
        self.row_head[i] = self.column_head[j] = e
        self.row_length[i] += 1
        self.column_length[j] += 1
        self.nonzeros += 1
        self.row_changed[i] = self.column_changed[j] = self.clock
        self.measured[i] = False

    def erase(self, e: cython.int) -> None:
        entry = self.entries[e]
        if entry.left == END:
            self.row_head[entry.row] = entry.right
        else:
            self.entries[entry.left].right = entry.right
        if entry.right != END:
            self.entries[entry.right].left = entry.left
        if entry.up == END:
            self.column_head[entry.column] = entry.down
        else:
            self.entries[entry.up].down = entry.down
        if entry.down != END:
            self.entries[entry.down].up = entry.up
        self.entries[e].right = self.spare
        self.spare = e
        self.row_length[entry.row] -= 1
        self.column_length[entry.column] -= 1
        self.nonzeros -= 1
        self.row_changed[entry.row] = self.column_changed[entry.column] = self.clock
        self.measured[entry.row] = False

    def find(self, i: cython.int, j: cython.int) -> int:
        """The entry in row i and column j, or END. It searches the shorter of the two."""
        if self.row_length[i] < self.column_length[j]:
            e = self.row_head[i]
            while e != END and self.entries[e].column != j:
                e = self.entries[e].right
        else:
            e = self.column_head[j]
            while e != END and self.entries[e].row != i:
                e = self.entries[e].down
        return e

    def touch_row(self, i: cython.int) -> None:
        """Mark a row and its columns as changed."""
        self.row_changed[i] = self.clock
        e = self.row_head[i]
        while e != END:
            self.column_changed[self.entries[e].column] = self.clock
            e = self.entries[e].right

    def touch_column(self, j: cython.int) -> None:
        """Mark a column and its rows as changed; once a tick, however often its bounds move.

        A rule that calls this must therefore not measure rows.
        """
        if self.column_touched[j] == self.clock:
            return
        self.column_changed[j] = self.column_touched[j] = self.clock
        e = self.column_head[j]
        while e != END:
            i = self.entries[e].row
            self.row_changed[i], self.measured[i] = self.clock, False
            e = self.entries[e].down
