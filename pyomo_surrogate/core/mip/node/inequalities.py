# cython: infer_types=True
"""A growing list of sparse inequalities, Σ value × x[index] ≤ limit."""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.native import Ints

from pyomo_surrogate.core.arrays import FloatArray, doubled
from pyomo_surrogate.core.linalg.sparse import SparseMatrix


class Inequalities:
    """The entries from start[count] up to `entries` belong to one that is still being written."""

    def __init__(self, rows: int = 16, entries: int = 64) -> None:
        self.start, self.limit = zero_ints(rows + 2), zero_floats(rows + 2)
        self.index, self.value = zero_ints(entries + 1), zero_floats(entries + 1)
        self.count = self.entries = 0

    def push(self, column: cython.int, value: float) -> int:
        if self.entries == self.index.shape[0]:
            with cython.gil:
                self.index, self.value = doubled(self.index), doubled(self.value)
        self.index[self.entries], self.value[self.entries] = column, value
        self.entries += 1
        return 0

    def close(self, limit: float) -> int:
        """Return its number."""
        if self.count + 2 == self.start.shape[0]:
            with cython.gil:
                self.start, self.limit = doubled(self.start), doubled(self.limit)
        self.limit[self.count], self.start[self.count + 1] = limit, self.entries
        self.count += 1
        return self.count - 1

    def discard(self) -> None:
        self.entries = self.start[self.count]

    def keep(self, is_kept: Ints) -> None:
        count: cython.int = 0
        entries: cython.int = 0
        for i in range(self.count):
            first, last = self.start[i], self.start[i + 1]
            if is_kept[i]:
                self.start[count], self.limit[count] = entries, self.limit[i]
                count += 1
                for k in range(first, last):
                    self.index[entries], self.value[entries] = self.index[k], self.value[k]
                    entries += 1
        self.count, self.entries, self.start[count] = count, entries, entries

    def to_arrays(self, columns: int) -> tuple[SparseMatrix, FloatArray]:
        start, entries = np.array(self.start[: self.count + 1]), self.start[self.count]
        index, value = np.array(self.index)[:entries], np.array(self.value)[:entries]
        return SparseMatrix(start, index, value, (self.count, columns)), np.array(self.limit)[
            : self.count
        ]
