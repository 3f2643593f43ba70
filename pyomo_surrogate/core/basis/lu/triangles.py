# cython: infer_types=True
"""Substitution in a triangular matrix.

A sparse solve visits only the unknowns that its right-hand side reaches, as Gilbert and Peierls's
does. A bitmap finds them in order, which saves their depth-first search and skips what cancels.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.basis.lu.bits import (
    bit,
    highest_bit,
    kept_or_zero,
    lowest_bit,
)
from cython.cimports.pyomo_surrogate.core.basis.lu.lists import Lists
from cython.cimports.pyomo_surrogate.core.basis.lu.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.linalg.arena import zero_ints


class Substitution:
    """Overwrites the first `size` entries of `x`, and drops results of `negligible` or less.

    `waiting` has a bit for each unknown to visit, and `busy` a flag for each 32 of its words.
    Both are clear between solves.
    """

    def __init__(self, capacity: int) -> None:
        self.x, blocks = SparseVector(capacity), capacity // 2048 + 1
        self.waiting, self.busy = np.zeros(32 * blocks, np.ulonglong), zero_ints(blocks)
        self.size, self.negligible, self.work = 0, 0.0, 0.0

    def solve(self, triangle: Lists, scale: cython.p_double, forward: bool, dense: bool) -> None:
        """List i is column i without its diagonal, whose inverse is scale[i], or 1 if NULL."""
        if dense:
            self.visit_all(triangle, scale, forward)
        else:
            self.visit_nonzeros(triangle, scale, forward)

    def visit_all(self, triangle: Lists, scale: cython.p_double, forward: bool) -> None:
        """Most lists are empty. Their unknowns wait for a last pass, which has no branches."""
        x, negligible = cython.address(self.x.value[0]), self.negligible
        index, value = cython.address(triangle.index[0]), cython.address(triangle.value[0])
        size, words = self.size, (self.size + 63) >> 6
        entries: cython.int = 0
        bits: cython.ulonglong
        for step in range(words):
            word = step if forward else words - 1 - step
            bits = (
                triangle.filled[word] & (bit(size) - 1)
                if word == size >> 6
                else triangle.filled[word]
            )
            while bits:
                slot = 64 * word + (lowest_bit(bits) if forward else highest_bit(bits))
                bits ^= bit(slot)
                solved = x[slot] * scale[slot] if scale else x[slot]
                if not fabs(solved) <= negligible:
                    first, last = triangle.start[slot], triangle.end[slot]
                    entries += last - first
                    for k in range(first, last):
                        x[index[k]] -= value[k] * solved
        count: cython.int = 0
        listed = cython.address(self.x.index[0])
        for turn in range(size):
            slot = turn if forward else size - 1 - turn
            solved = x[slot] * scale[slot] if scale else x[slot]
            is_kept: cython.bint = not fabs(solved) <= negligible
            x[slot], listed[count] = kept_or_zero(solved, is_kept), slot
            count += is_kept
        self.x.count = count
        self.work += self.size + 6.0 * count + entries

    def visit_nonzeros(self, triangle: Lists, scale: cython.p_double, forward: bool) -> None:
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
