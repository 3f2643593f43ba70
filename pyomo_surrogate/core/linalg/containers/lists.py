# cython: infer_types=True
"""The growing containers of the factorisation."""

import cython
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import append
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core.arrays import MAX_INDEX


class Triplets:
    """The entries of a matrix, in any order."""

    def __init__(self, size: int) -> None:
        self.row, self.column = zero_ints(size), zero_ints(size)
        self.value, self.count = zero_floats(size), 0

    def reserve(self, more: cython.int) -> int:
        if more > self.value.shape[0] - self.count:
            with cython.gil:
                self.grow(self.value.shape[0] + more)
        return 0

    def grow(self, size: cython.Py_ssize_t) -> int:
        self.row = _grown_ints(self.row, self.count, size)
        self.column = _grown_ints(self.column, self.count, size)
        self.value = _grown_floats(self.value, self.count, size)
        return 0


class Lists:
    """The rows or the columns of a matrix. List i lies from start[i] to end[i] in index and value.

    It may grow up to limit[i], and past that it moves to the end of the used space.
    What `fill` has put in the first `filled` places stays there, and `owner` tells its lists.
    """

    def __init__(self, lists: int, size: int) -> None:
        self.start, self.end = zero_ints(lists), zero_ints(lists)
        self.limit, self.index = zero_ints(lists), zero_ints(size)
        self.value, self.used = zero_floats(size), 0
        self.owner, self.filled = zero_ints(1), 0

    def fill(self, entries: Triplets, by_row: bool, lists: cython.int, spare: cython.int) -> int:
        """Sort the entries into the first `lists` lists, each with `spare` places to grow."""
        self.used = 0
        size: cython.Py_ssize_t = entries.count + cython.cast(cython.Py_ssize_t, spare) * lists
        if size > self.value.shape[0]:
            with cython.gil:
                self.grow(size)
        for i in range(lists):
            self.limit[i] = spare
        for k in range(entries.count):
            self.limit[entries.row[k] if by_row else entries.column[k]] += 1
        used: cython.int = 0
        for i in range(lists):
            self.start[i] = self.end[i] = used
            used += self.limit[i]
            self.limit[i] = used
        self.used = self.filled = used
        if used > self.owner.shape[0]:
            with cython.gil:
                self.owner = zero_ints(self.index.shape[0])
        for k in range(entries.count):
            row, column = entries.row[k], entries.column[k]
            owner = row if by_row else column
            self.owner[self.end[owner]] = owner
            append(self, owner, column if by_row else row, entries.value[k])
        return 0

    def open(self, owner: cython.int, capacity: cython.int) -> int:
        """Begin an empty list."""
        if capacity > self.value.shape[0] - self.used:
            with cython.gil:
                self.grow(self.value.shape[0] + capacity)
        self.start[owner] = self.end[owner] = self.used
        self.used += capacity
        self.limit[owner] = self.used
        return 0

    def reserve(self, owner: cython.int, more: cython.int) -> int:
        first, last = self.start[owner], self.end[owner]
        if last + more > self.limit[owner]:
            self.open(owner, (last - first + more) * 3 // 2 + 3)
            for k in range(first, last):
                append(self, owner, self.index[k], self.value[k])
        return 0

    def grow(self, size: cython.Py_ssize_t) -> int:
        self.index = _grown_ints(self.index, self.used, size)
        self.value = _grown_floats(self.value, self.used, size)
        return 0


@cython.cfunc
def _grown_ints(vector: Ints, used: cython.int, size: cython.Py_ssize_t) -> Ints:
    larger: Ints = zero_ints(_doubled(size))
    for k in range(used):
        larger[k] = vector[k]
    return larger


@cython.cfunc
def _grown_floats(vector: Floats, used: cython.int, size: cython.Py_ssize_t) -> Floats:
    larger: Floats = zero_floats(_doubled(size))
    for k in range(used):
        larger[k] = vector[k]
    return larger


@cython.cfunc
def _doubled(size: cython.Py_ssize_t) -> cython.Py_ssize_t:
    if size > MAX_INDEX:
        raise MemoryError("The factor of a basis has too many entries.")
    return min(2 * size, MAX_INDEX)
