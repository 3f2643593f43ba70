"""Linear sums of the columns, each with a constant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix


@dataclass(frozen=True, eq=False)
class LinearSums:
    """They may leave out a problem's later columns."""

    matrix: SparseMatrix
    constants: FloatArray

    @classmethod
    def of_numbers(cls, numbers: FloatArray, columns: int) -> LinearSums:
        return cls(SparseMatrix.from_rows(np.zeros(len(numbers) + 1), [], [], columns), numbers)

    @classmethod
    def of_columns(cls, index: IndexArray, columns: int) -> LinearSums:
        count = len(index)
        matrix = SparseMatrix.from_rows(np.arange(count + 1), index, np.ones(count), columns)
        return cls(matrix, np.zeros(count))

    @classmethod
    def stacked(cls, *parts: LinearSums) -> LinearSums:
        size = max(each.matrix.shape[1] for each in parts)
        matrix = SparseMatrix.vstack(parts[0].widened(size).matrix, *(p.matrix for p in parts[1:]))
        return cls(matrix, np.concatenate([each.constants for each in parts]))

    def __len__(self) -> int:
        return len(self.constants)

    def take(self, rows: IndexArray) -> LinearSums:
        return LinearSums(self.matrix.take_rows(rows), self.constants[rows])

    def take_columns(self, columns: IndexArray) -> LinearSums:
        wide = self.widened(int(columns.max(initial=0)) + 1)
        return LinearSums(wide.matrix.take_columns(columns), self.constants)

    def widened(self, size: int) -> LinearSums:
        matrix = self.matrix
        shape = len(self), max(size, matrix.shape[1])
        return LinearSums(
            SparseMatrix(matrix.start, matrix.index, matrix.value, shape), self.constants
        )

    def times(self, factors: FloatArray) -> LinearSums:
        matrix = self.matrix.scaled(factors, np.ones(self.matrix.shape[1]))
        matrix = matrix if factors.all() else matrix.keep_entries(matrix.value != 0)
        return LinearSums(matrix, factors * self.constants)

    def plus(self, other: LinearSums) -> LinearSums:
        matrix = self.widened(other.matrix.shape[1]).matrix.plus(other.matrix)
        return LinearSums(matrix, self.constants + other.constants)

    def summed(self, owners: IndexArray, count: int) -> LinearSums:
        """One sum for each owner."""
        matrix, shape = self.matrix, (count, self.matrix.shape[1])
        total = SparseMatrix.from_sums(owners[matrix.entry_rows], matrix.index, matrix.value, shape)
        return LinearSums(total, np.bincount(owners, self.constants, count).astype(float))

    def with_fixed(self, is_fixed: BoolArray, x: FloatArray) -> LinearSums:
        """With the terms of those columns in the constants."""
        if not (is_moved := is_fixed[self.matrix.index]).any():
            return self
        return LinearSums(self.matrix.keep_entries(~is_moved), self.at(np.where(is_fixed, x, 0.0)))

    def has_any(self, is_marked: BoolArray) -> BoolArray:
        """Whether each has one of those columns."""
        return self.matrix.keep_entries(is_marked[self.matrix.index]).row_lengths > 0

    def at(self, x: FloatArray) -> FloatArray:
        return self.matrix.residual(self.constants, -x[: self.matrix.shape[1]])

    def term_sizes(self, x: FloatArray) -> FloatArray:
        return self.matrix.term_sizes(x[: self.matrix.shape[1]]) + np.abs(self.constants)

    def least(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        """Of each, within those bounds."""
        matrix = self.matrix
        ends = np.where(matrix.value > 0, lower[matrix.index], upper[matrix.index])
        return self.constants + np.bincount(matrix.entry_rows, matrix.value * ends, len(self))
