# cython: infer_types=True
"""A sparse matrix in which an entry comes or goes in constant time."""

import cython
from cython.cimports.libc.string import memset
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints
from cython.cimports.pyomo_surrogate.core.presolve.links import (
    ALL_MARKS,
    END,
    Entry,
    Marks,
)

from pyomo_surrogate.core.linalg.sparse import SparseMatrix

# Room for fill, as a share of the entries; substitutions seldom use any.
FILL_SHARE = cython.declare(cython.double, 0.1)


class LinkedMatrix:
    """Each entry is linked to its neighbours in its row and its column.

    It holds at most `capacity` entries. A change sets all the marks of its row and its column,
    and each rule clears its own as it passes, so that it never looks twice at the same thing.
    """

    def __init__(self, matrix: SparseMatrix, arena: Arena) -> None:
        start: Ints = matrix.start
        index: Ints = matrix.index
        value: Floats = matrix.value
        self.rows, self.columns = matrix.shape
        self.nonzeros = self.used = index.shape[0]
        self.capacity = cython.cast(cython.int, min((1 + FILL_SHARE) * self.used, 2.0**31 - 1))
        self.arena, self.spare, self.clock = arena, END, 0
        self.entries = cython.cast(
            cython.pointer[Entry], arena.take(self.capacity * cython.sizeof(Entry))
        )
        self.row_head, self.row_length = _ints(arena, self.rows, END), _ints(arena, self.rows, 0)
        self.column_head = _ints(arena, self.columns, END)
        self.column_length = _ints(arena, self.columns, 0)
        self.column_touched = _ints(arena, self.columns, 0)
        self.row_marks, self.column_marks = _marks(arena, self.rows), _marks(arena, self.columns)
        i: cython.int
        e: cython.int
        with cython.nogil:
            # Backwards, because an entry goes to the head of its lists.
            for i in range(self.rows - 1, -1, -1):
                for e in range(start[i + 1] - 1, start[i] - 1, -1):
                    _link(self, e, i, index[e], value[e])

    def insert(self, i: cython.int, j: cython.int, value: float) -> None:
        """Add an entry, in the place of an erased one if there is any."""
        e = self.spare
        if e == END:
            e = self.used
            self.used += 1
        else:
            self.spare = self.entries[e].right
        _link(self, e, i, j, value)
        self.nonzeros += 1
        self.row_marks[i] = self.column_marks[j] = ALL_MARKS

    def erase(self, e: cython.int) -> None:
        _leave_row(self, e)
        _leave_column(self, e)
        _release(self, e)

    def clear_row(self, i: cython.int) -> None:
        """Erase the entries of a row, and its marks."""
        e = self.row_head[i]
        while e != END:
            following = self.entries[e].right
            _leave_column(self, e)
            _release(self, e)
            e = following
        self.row_head[i], self.row_length[i], self.row_marks[i] = END, 0, 0

    def clear_column(self, j: cython.int) -> None:
        """Erase the entries of a column, and its marks."""
        e = self.column_head[j]
        while e != END:
            _leave_row(self, e)
            _release(self, e)
            e = self.entries[e].down
        self.column_head[j], self.column_length[j], self.column_marks[j] = END, 0, 0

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
        self.row_marks[i] = ALL_MARKS
        e = self.row_head[i]
        while e != END:
            self.column_marks[self.entries[e].column] = ALL_MARKS
            e = self.entries[e].right

    def touch_column(self, j: cython.int) -> None:
        """Mark a column and its rows as changed; once a tick, however often its bounds move.

        A rule that calls this must therefore not measure rows.
        """
        self.column_marks[j] = ALL_MARKS
        if self.column_touched[j] == self.clock:
            return
        self.column_touched[j] = self.clock
        e = self.column_head[j]
        while e != END:
            self.row_marks[self.entries[e].row] = ALL_MARKS
            e = self.entries[e].down


@cython.cfunc
def _ints(arena: Arena, count: cython.int, fill: cython.int) -> cython.p_int:
    """An array of 0 or of END, whose bytes are all alike."""
    size = count * cython.sizeof(cython.int)
    return cython.cast(cython.p_int, memset(arena.take(size), fill, size))


@cython.cfunc
def _marks(arena: Arena, count: cython.int) -> cython.pointer[Marks]:
    size = count * cython.sizeof(Marks)
    return cython.cast(cython.pointer[Marks], memset(arena.take(size), 0xFF, size))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _link(
    links: LinkedMatrix, e: cython.int, i: cython.int, j: cython.int, value: float
) -> cython.void:
    right, down = links.row_head[i], links.column_head[j]
    links.entries[e] = Entry(value, i, j, END, right, END, down)
    if right != END:
        links.entries[right].left = e
    if down != END:
        links.entries[down].up = e
    links.row_head[i] = links.column_head[j] = e
    links.row_length[i] += 1
    links.column_length[j] += 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _leave_row(links: LinkedMatrix, e: cython.int) -> cython.void:
    entry = links.entries[e]
    if entry.left == END:
        links.row_head[entry.row] = entry.right
    else:
        links.entries[entry.left].right = entry.right
    if entry.right != END:
        links.entries[entry.right].left = entry.left
    links.row_length[entry.row] -= 1
    links.row_marks[entry.row] = ALL_MARKS


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _leave_column(links: LinkedMatrix, e: cython.int) -> cython.void:
    entry = links.entries[e]
    if entry.up == END:
        links.column_head[entry.column] = entry.down
    else:
        links.entries[entry.up].down = entry.down
    if entry.down != END:
        links.entries[entry.down].up = entry.up
    links.column_length[entry.column] -= 1
    links.column_marks[entry.column] = ALL_MARKS


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _release(links: LinkedMatrix, e: cython.int) -> cython.void:
    links.entries[e].right, links.spare = links.spare, e
    links.nonzeros -= 1
