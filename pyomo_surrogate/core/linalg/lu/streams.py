# cython: infer_types=True
"""Substitution in a triangular matrix, where many of the unknowns are nonzero.

Most columns of a factor are short, so a loop over each would lose its time in mispredicted
branches. One loop streams through all the entries instead, for two right-hand sides at once.
"""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Lists
from cython.cimports.pyomo_surrogate.core.linalg.containers.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.linalg.lu.bits import kept_or_zero
from cython.cimports.pyomo_surrogate.core.linalg.lu.streams import subtract


class Streams:
    """Unknown i of lane k is x[2i + k], which is zero between solves.

    The first `rows` of the `size` unknowns are those of the factorisation, and the rest of updates.
    """

    def __init__(self, rows: int, capacity: int) -> None:
        self.x, self.rows, self.size, self.work = zero_floats(2 * capacity), rows, rows, 0.0

    def load(self, vector: SparseVector, slot_of: cython.p_int, lane: cython.int) -> float:
        """Return its largest entry."""
        largest = 0.0
        for k in range(vector.count):
            i = vector.index[k]
            largest = max(largest, fabs(vector.value[i]))
            self.x[2 * slot_of[i] + lane] = vector.value[i]
        return largest

    def forward(self, triangle: Lists, transpose: Lists, scale: cython.p_double) -> None:
        """As `Substitution.solve` does."""
        x, owner = cython.address(self.x[0]), cython.address(triangle.owner[0])
        index, value = cython.address(triangle.index[0]), cython.address(triangle.value[0])
        for k in range(triangle.filled):
            factor = value[k] * scale[owner[k]] if scale else value[k]
            subtract(x + 2 * index[k], factor, x + 2 * owner[k])
        self.rescale(scale)
        index, value = cython.address(transpose.index[0]), cython.address(transpose.value[0])
        entries: cython.int = triangle.filled
        for slot in range(self.rows, self.size):
            first, second = x[2 * slot], x[2 * slot + 1]
            for k in range(transpose.start[slot], transpose.end[slot]):
                first -= value[k] * x[2 * index[k]]
                second -= value[k] * x[2 * index[k] + 1]
            factor = scale[slot] if scale else 1.0
            x[2 * slot], x[2 * slot + 1] = first * factor, second * factor
            entries += transpose.end[slot] - transpose.start[slot] + 5
        self.work += entries

    def backward(self, triangle: Lists, scale: cython.p_double) -> None:
        x, owner = cython.address(self.x[0]), cython.address(triangle.owner[0])
        index, value = cython.address(triangle.index[0]), cython.address(triangle.value[0])
        solved = cython.declare(cython.double[2])
        entries: cython.int = triangle.filled + 5 * (self.size - self.rows)
        for slot in range(self.size - 1, self.rows - 1, -1):
            factor = scale[slot] if scale else 1.0
            solved[0], solved[1] = x[2 * slot] * factor, x[2 * slot + 1] * factor
            x[2 * slot], x[2 * slot + 1] = solved[0], solved[1]
            if fabs(solved[0]) + fabs(solved[1]) != 0:
                entries += triangle.end[slot] - triangle.start[slot]
                for k in range(triangle.start[slot], triangle.end[slot]):
                    subtract(x + 2 * index[k], value[k], solved)
        for k in range(triangle.filled - 1, -1, -1):
            factor = value[k] * scale[owner[k]] if scale else value[k]
            subtract(x + 2 * index[k], factor, x + 2 * owner[k])
        self.rescale(scale)
        self.work += entries

    def rescale(self, scale: cython.p_double) -> None:
        x = cython.address(self.x[0])
        for slot in range(self.rows if scale else 0):
            x[2 * slot], x[2 * slot + 1] = x[2 * slot] * scale[slot], x[2 * slot + 1] * scale[slot]

    def keep(self, kept: SparseVector, negligible: float) -> None:
        """Pack the values of the first lane, beside their slots."""
        x = cython.address(self.x[0])
        count: cython.int = 0
        index, value = cython.address(kept.index[0]), cython.address(kept.value[0])
        for slot in range(self.size):
            index[count], value[count] = slot, x[2 * slot]
            count += not fabs(x[2 * slot]) <= negligible
        kept.count = count
        self.work += self.size

    def unload(
        self, vector: SparseVector, slot_of: cython.p_int, lane: cython.int, negligible: float
    ) -> None:
        x = cython.address(self.x[lane])
        count: cython.int = 0
        index, value = cython.address(vector.index[0]), cython.address(vector.value[0])
        for i in range(self.rows):
            solved = x[2 * slot_of[i]]
            is_kept: cython.bint = not fabs(solved) <= negligible
            value[i], index[count] = kept_or_zero(solved, is_kept), i
            count += is_kept
        vector.count = count
        self.work += 30.0 + 2.0 * self.rows + 3.0 * count

    def clear(self) -> None:
        for k in range(2 * self.size):
            self.x[k] = 0.0
