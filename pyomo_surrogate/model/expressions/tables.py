"""The walker's growing containers. tables.pxd declares their types."""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core.arrays import doubled


class Terms:
    """A list of columns with their coefficients."""

    def __init__(self) -> None:
        self.column, self.value, self.size = np.empty(64, np.int32), np.empty(64), 0

    def push(self, column: cython.int, value: cython.double) -> cython.void:
        if self.size == self.column.shape[0]:
            self.column, self.value = doubled(self.column), doubled(self.value)
        self.column[self.size], self.value[self.size] = column, value
        self.size += 1

    def copy(self, source: Terms, first: cython.Py_ssize_t, end: cython.Py_ssize_t) -> cython.void:
        for k in range(first, end):
            self.push(source.column[k], source.value[k])

    def scale(self, first: cython.Py_ssize_t, factor: cython.double) -> cython.void:
        for k in range(first, self.size):
            self.value[k] *= factor

    def compressed(self, ends: Terms) -> tuple:
        """The arrays start, index and value of the rows with these ends, without their zeros."""
        starts = np.zeros(ends.size + 1, np.int32)
        indices, values = np.empty(self.size, np.int32), np.empty(self.size)
        start: Ints = starts
        index: Ints = indices
        value: Floats = values
        count: cython.int = 0
        row: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for row in range(ends.size):
            for k in range(ends.column[row - 1] if row else 0, ends.column[row]):
                if self.value[k] != 0:
                    index[count], value[count] = self.column[k], self.value[k]
                    count += 1
            start[row + 1] = count
        return starts, indices[:count], values[:count]


class Numbering:
    """Numbers objects by identity, in order of arrival: a dict of ids takes thrice as long."""

    def __init__(self, expected: int = 0) -> None:
        self.members: list = []
        # An open hash table, at most half full, of pairs: an address or 0, and its number.
        self.slots = np.zeros(4 << max(expected, 31).bit_length(), np.longlong)

    def number(self, member: Any) -> cython.int:
        slot: cython.Py_ssize_t = self._slot(member)
        if self.slots[slot] == 0:
            count: cython.Py_ssize_t = len(self.members)
            if 4 * count >= self.slots.shape[0]:
                known, self.members = self.members, []
                self.slots = np.zeros(4 * self.slots.shape[0], np.longlong)
                for earlier in known:
                    self.number(earlier)
                self.members = known
                slot = self._slot(member)
            self.slots[slot] = cython.cast(cython.Py_ssize_t, cython.cast(cython.p_void, member))
            self.slots[slot + 1] = count
            self.members.append(member)
        return cython.cast(cython.int, self.slots[slot + 1])

    def _slot(self, member: Any) -> cython.Py_ssize_t:
        address = cython.cast(cython.Py_ssize_t, cython.cast(cython.p_void, member))
        mask: cython.size_t = self.slots.shape[0] // 2 - 1
        # Neighbours in memory get neighbouring slots, which spares the cache. After a collision
        # the higher bits of the address scatter the probes, as in Python's own dict.
        place: cython.size_t = cython.cast(cython.size_t, address) >> 6
        rest: cython.size_t = place
        while self.slots[2 * (place & mask)] not in (0, address):
            rest >>= 5
            place = 5 * place + rest + 1
        return 2 * (place & mask)
