# cython: infer_types=True
"""Substitution in a triangular matrix, where few of the unknowns are nonzero.

It visits only the unknowns that its right-hand side reaches, as Gilbert and Peierls's
does. A bitmap finds them in order, which saves their depth-first search and skips what cancels.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Lists
from cython.cimports.pyomo_surrogate.core.linalg.containers.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.linalg.lu.bits import (
    bit,
    highest_bit,
    lowest_bit,
)


class Substitution:
    """Overwrites the first `size` entries of `x`, and drops results of `negligible` or less.

    `waiting` has a bit for each unknown to visit, and `busy` a flag for each 32 of its words.
    Both are clear between solves.
    """

    def __init__(self, capacity: int) -> None:
        self.x, blocks = SparseVector(capacity), capacity // 2048 + 1
        self.waiting, self.busy = np.zeros(32 * blocks, np.ulonglong), zero_ints(blocks)
        self.size, self.negligible, self.work = 0, 0.0, 0.0

    def solve(self, triangle: Lists, scale: cython.p_double, forward: bool) -> None:
        """List i is column i without its diagonal, whose inverse is scale[i], or 1 if NULL."""
        x, negligible = cython.address(self.x.value[0]), self.negligible
        for k in range(self.x.count):
            self.mark(self.x.index[k])
        count: cython.int = 0
        entries: cython.int = 0
        blocks = (self.size >> 11) + 1
        for turn in range(blocks):
            block = turn if forward else blocks - 1 - turn
            if not self.busy[block]:
                continue
            words = min(32, (self.size >> 6) + 1 - 32 * block)
            for step in range(words):
                word = 32 * block + (step if forward else words - 1 - step)
                while self.waiting[word]:
                    bits = self.waiting[word]
                    slot = 64 * word + (lowest_bit(bits) if forward else highest_bit(bits))
                    self.waiting[word] = bits ^ bit(slot)
                    solved = x[slot] * scale[slot] if scale else x[slot]
                    if fabs(solved) <= negligible:
                        x[slot] = 0.0
                        continue
                    x[slot], self.x.index[count] = solved, slot
                    count += 1
                    entries += triangle.end[slot] - triangle.start[slot]
                    for k in range(triangle.start[slot], triangle.end[slot]):
                        x[triangle.index[k]] -= triangle.value[k] * solved
                        self.mark(triangle.index[k])
            self.busy[block] = False
            entries += words // 2
        self.x.count = count
        self.work += blocks + 10.0 * count + 2.0 * entries

    def mark(self, slot: cython.int) -> None:
        self.waiting[slot >> 6] |= bit(slot)
        self.busy[slot >> 11] = True
