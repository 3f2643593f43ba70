# cython: infer_types=True
"""The kernels of the test of convexity."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena, copied

from pyomo_surrogate.core.arrays import FloatArray, sized
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem


def has_concave_column(lp: Problem, diagonal: FloatArray) -> bool:
    arena: Arena = Arena()
    lower, upper = arena.floats_of(lp.bounds[0]), arena.floats_of(lp.bounds[1])
    curvature = arena.floats_of(sized(diagonal, lp.columns))
    j: cython.Py_ssize_t
    found: cython.bint = False
    for j in range(lp.columns):
        found |= curvature[j] < 0 and lower[j] != upper[j]
    return found


@cython.final
@cython.cclass
class Links:
    """The coupling among the columns that can move, in units that make their own curvature 1.

    That is first raised by `allowance` times the root of the number of a column's links.
    """

    arena: Arena
    size: cython.Py_ssize_t
    start: cython.p_int
    index: cython.p_int
    value: cython.p_double
    # For each column. Those that are fixed or have no links have a unit of zero.
    unit: cython.p_double
    place: cython.p_int
    count = cython.declare(cython.Py_ssize_t, visibility="readonly")
    # Whether each column's own curvature outweighs all its links, which proves convexity.
    is_dominated = cython.declare(cython.bint, visibility="readonly")
    # The size of the strongest link, and its two columns.
    strongest = cython.declare(cython.double, visibility="readonly")
    pair = cython.declare(tuple, visibility="readonly")

    def __init__(
        self, lp: Problem, diagonal: FloatArray, coupling: SparseMatrix, allowance: float
    ) -> None:
        arena: Arena = Arena()
        self.arena, self.size, self.is_dominated = arena, coupling.shape[0], True
        self.start, self.index = arena.ints_of(coupling.start), arena.ints_of(coupling.index)
        self.value, self.unit = arena.floats_of(coupling.value), arena.floats(self.size)
        self.place = arena.ints(self.size)
        lower, upper = arena.floats_of(lp.bounds[0]), arena.floats_of(lp.bounds[1])
        curvature = arena.floats_of(sized(diagonal, self.size))
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for j in range(self.size):
            if (links := self.start[j + 1] - self.start[j]) and lower[j] != upper[j]:
                self.unit[j] = 1 / sqrt(max(curvature[j] * (1 + allowance * sqrt(links)), 1e-300))
                self.place[j] = cython.cast(cython.int, self.count)
                self.count += 1
        first: cython.Py_ssize_t = 0
        second: cython.Py_ssize_t = 0
        for j in range(self.size):
            total = 0.0
            for k in range(self.start[j], self.start[j + 1] if self.unit[j] else 0):
                other = self.unit[self.index[k]]
                total += fabs(self.value[k]) if other else 0.0
                if (link := fabs(self.value[k]) * (self.unit[j] * other)) > self.strongest:
                    self.strongest, first, second = link, j, self.index[k]
            if total * self.unit[j] * self.unit[j] > 1:
                self.is_dominated = False
        self.pair = first, second

    def units(self) -> FloatArray:
        return copied(self.unit, self.size)

    def dense(self) -> FloatArray:
        """The Hessian of the linked columns."""
        result = np.zeros((self.count, self.count))
        entries = self.arena.floats_of(result)
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for j in range(self.size):
            if self.unit[j]:
                row = entries + self.count * self.place[j]
                for k in range(self.start[j], self.start[j + 1]):
                    if other := self.unit[self.index[k]]:
                        row[self.place[self.index[k]]] = self.value[k] * (self.unit[j] * other)
                row[self.place[j]] = 1.0
        return result
