"""The state of a sweep, with rows and columns in the order that suits the kernels."""

import math

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IntArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.methods.sweep.kernels import Half, Lines, Stepper
from pyomo_surrogate.core.problem import LinearProgram, Point


class Side:
    """The columns with their x, or the rows with their y. Its arrays change only in place."""

    def __init__(self, matrix: SparseMatrix, lower: FloatArray, upper: FloatArray) -> None:
        self._matrix = matrix
        count = len(lower)
        self.order = np.argsort(-matrix.row_lengths, kind="stable").astype(np.int32)
        self.place = np.empty(count, np.int32)
        self.place[self.order] = np.arange(count, dtype=np.int32)
        self.lower, self.upper = lower[self.order], upper[self.order]
        self.step_size = np.ones(count)
        self.anchor, self.state, self.projected, self.move = np.zeros((4, count))

    def pack(self, other_place: IntArray) -> Half:
        matrix = self._matrix
        self._lines = Lines(matrix.start, matrix.index, matrix.value, self.order, other_place)
        fixed = self.lower, self.upper, self.step_size
        return Half(self._lines, (*fixed, self.anchor, self.state, self.projected, self.move))

    def sum_sizes(self, vector: FloatArray) -> FloatArray:
        """For each line, the magnitudes of its entries times a vector of the other side."""
        sums = np.empty(len(self.order))
        self._lines.sum_sizes(vector, sums)
        return sums


class Iterate:
    def __init__(self, lp: LinearProgram, start: Point | None) -> None:
        self.x = x = Side(lp.matrix.T, lp.lower, lp.upper)
        self.y = y = Side(lp.matrix, lp.row_lower, lp.row_upper)
        self.cost = lp.cost[x.order]
        self._stepper = Stepper(x.pack(y.place), y.pack(x.place), self.cost)
        if start is not None:
            x.projected[:], y.projected[:] = start.x[x.order], start.y[y.order]
        np.minimum(np.maximum(x.projected, x.lower), x.upper, out=x.projected)
        self.move_anchor()

    def move_anchor(self) -> None:
        """Start afresh from the last projection."""
        self.age = 0
        for side in (self.x, self.y):
            side.anchor[:] = side.state[:] = side.projected

    def advance(self, steps: int, threads: int) -> float:
        """Take some steps, and return the distance to the last surrogate."""
        squared = self._stepper.run(self.age, steps, threads)
        self.age += steps
        return math.sqrt(abs(squared))

    def point(self) -> Point:
        return Point(self.x.projected[self.x.place], self.y.projected[self.y.place])

    def last_move(self) -> Point:
        return Point(self.x.move[self.x.place], self.y.move[self.y.place])
