"""The quadratic part of an objective."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linear_sums import LinearSums

# Where the diagonal's terms are this many times the slopes, their rounding would be felt.
CANCELLING = 1e4


@dataclass(frozen=True, eq=False)
class Squares:
    """Σ weight × (row · x + shift)² / 2, with positive weights. Multiplied out it may be dense."""

    matrix: SparseMatrix
    shifts: FloatArray
    weights: FloatArray

    def sums(self, x: FloatArray) -> FloatArray:
        return self.matrix.residual(self.shifts, -x)


@dataclass(frozen=True, eq=False)
class Products:
    """Σ weight × left × right. Multiplied out, (x − 1e8)² would have a value only to about 1."""

    left: LinearSums
    right: LinearSums
    weights: FloatArray
    # What they add to the problem's cost and then to its offset, and what rounding lost there.
    added: FloatArray
    lost: FloatArray

    def objective(self, cost: FloatArray, offset: float, x: FloatArray) -> float:
        n = len(self.added) - 1
        linear = (np.append(cost[:n], offset) - self.added + self.lost) @ np.append(x[:n], 1.0)
        products = self.weights @ (self.left.at(x[:n]) * self.right.at(x[:n]))
        return float(linear + cost[n:] @ x[n:] + products)

    def take(self, columns: IndexArray) -> Products:
        size = max(len(self.added) - 1, columns.max(initial=0) + 1)
        left, right = self.left.take_columns(columns), self.right.take_columns(columns)
        added, lost = (
            np.append(np.pad(each[:-1], (0, size + 1 - len(each)))[columns], each[-1])
            for each in (self.added, self.lost)
        )
        return Products(left, right, self.weights, added, lost)


@dataclass(frozen=True, eq=False)
class QuadraticCost:
    """xᵀ (diag(diagonal) + coupling) x / 2 + squares. Q stands for the Hessian of all of it."""

    diagonal: FloatArray
    # Symmetric, with nothing on its diagonal.
    coupling: SparseMatrix | None = None
    squares: Squares | None = None
    # Whether a negative square was written beside the others, which no rounding explains.
    has_concave_term: bool = False
    # The terms as the model has them, where they add a large constant. For the last value alone.
    products: Products | None = None

    @lazy
    def own_curvature(self) -> FloatArray:
        """The diagonal of Q."""
        if self.squares is None:
            return self.diagonal
        matrix = self.squares.matrix
        parts = self.squares.weights[matrix.entry_rows] * matrix.value**2
        return self.diagonal + np.bincount(matrix.index, parts, len(self.diagonal))

    @lazy
    def linked(self) -> BoolArray:
        """The columns whose slope depends on other columns."""
        coupling = self.coupling
        linked = coupling.row_lengths > 0 if coupling else np.zeros(len(self.diagonal), bool)
        if self.squares:
            linked[self.squares.matrix.index] = True
        return linked

    @lazy
    def is_quadratic(self) -> BoolArray:
        return self.linked | (self.diagonal != 0)

    def value(self, x: FloatArray) -> float:
        total = (self._pull(x) * x).sum()
        if self.squares:
            total += (self.squares.weights * self.squares.sums(x) ** 2).sum()
        return float(total) / 2

    def gradient(self, cost: FloatArray, x: FloatArray) -> FloatArray:
        """Of this and the linear `cost` together."""
        # Added last, since far out the terms of the pull would round it away.
        gradient = cost + self._pull(x)
        if squares := self.squares:
            gradient = squares.matrix.T.residual(gradient, -squares.weights * squares.sums(x))
        return gradient

    def _pull(self, x: FloatArray) -> FloatArray:
        """The Hessian times x, without the squares."""
        own = self.diagonal * x
        if self.coupling is None:
            return own
        pull = self.coupling.residual(own, -x)
        if np.abs(own).max() > CANCELLING * np.abs(pull).max():
            return self.hessian.residual(np.zeros(len(x)), -x)
        return pull

    def term_sizes(self, x: FloatArray) -> FloatArray:
        """The scale of what the rounding of x does to the gradient."""
        sizes = np.abs(self.diagonal * x)
        if self.coupling:
            sizes += self.coupling.term_sizes(x)
        if squares := self.squares:
            in_sums = squares.matrix.term_sizes(x) + np.abs(squares.shifts)
            sizes += squares.matrix.T.term_sizes(squares.weights * in_sums)
        return sizes

    @lazy
    def hessian_rows(self) -> SparseMatrix:
        """Rows that are all zero along just the directions in which the cost is straight."""
        rows = self.hessian.take_rows(np.flatnonzero(self.hessian.row_lengths))
        return SparseMatrix.vstack(rows, self.squares.matrix) if self.squares else rows

    @lazy
    def hessian(self) -> SparseMatrix:
        """Q without the squares."""
        own = SparseMatrix.diagonal(self.diagonal)
        return own.plus(self.coupling) if self.coupling else own

    def multiplied_out(self) -> QuadraticCost:
        """The same Q, with no squares. What their shifts add to the linear cost is left out."""
        if (squares := self.squares) is None:
            return self
        rows, columns, values = squares.matrix.outer_entries(squares.matrix, squares.weights)
        # One half and its mirror: summed apart, rounding could leave an entry in only one of them.
        below, size = rows > columns, len(self.diagonal)
        half = SparseMatrix.from_sums(rows[below], columns[below], values[below], (size, size))
        coupling = half.mirrored()
        coupling = coupling.plus(self.coupling) if self.coupling else coupling
        return QuadraticCost(self.own_curvature, coupling if coupling.nonzeros else None)

    def take(self, columns: IndexArray) -> QuadraticCost:
        """With the other columns at zero."""
        if len(columns) == len(self.diagonal) and np.array_equal(columns, np.arange(len(columns))):
            return self
        coupling = self.coupling and self.coupling.take_rows(columns).take_columns(columns)
        squares = self.squares and replace(
            self.squares, matrix=self.squares.matrix.take_columns(columns)
        )
        coupling = coupling if coupling and coupling.nonzeros else None
        products = self.products and self.products.take(columns)
        return QuadraticCost(
            self.diagonal[columns], coupling, squares, self.has_concave_term, products
        )

    def widened(self, size: int) -> QuadraticCost:
        """With further columns, in which it is constant."""
        squares = self.squares and replace(
            self.squares, matrix=self.squares.matrix.padded(len(self.squares.shifts), size)
        )
        diagonal = np.append(self.diagonal, np.zeros(size - len(self.diagonal)))
        coupling = self.coupling and self.coupling.padded(size, size)
        return replace(self, diagonal=diagonal, coupling=coupling, squares=squares)

    def in_units(self, x_unit: FloatArray, objective_unit: float) -> QuadraticCost:
        """For a cost without squares."""
        dual_unit = x_unit / objective_unit
        coupling = self.coupling and self.coupling.scaled(dual_unit, x_unit)
        return QuadraticCost(self.diagonal * x_unit * dual_unit, coupling)
