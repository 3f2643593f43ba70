"""Squares of sums as rows and columns of their own, which keeps them sparse."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.quadratic_cost import QuadraticCost, Squares


class LiftedProblem:
    """Each sum gets a free column t, the row sum − t = 0, and the cost weight × t² / 2."""

    def __init__(self, lp: Problem, quadratic: QuadraticCost, squares: Squares) -> None:
        self._original, self._squares = lp, squares
        count = len(squares.shifts)
        size, endless = lp.columns + count, np.full(count, np.inf)
        sums = SparseMatrix.hstack(squares.matrix, SparseMatrix.diagonal(np.full(count, -1.0)))
        self.lp = replace(
            lp,
            matrix=SparseMatrix.vstack(lp.matrix.padded(lp.rows, size), sums),
            cost=np.append(lp.cost, np.zeros(count)),
            lower=np.append(lp.lower, -endless),
            upper=np.append(lp.upper, endless),
            row_lower=np.append(lp.row_lower, -squares.shifts),
            row_upper=np.append(lp.row_upper, -squares.shifts),
            quadratic=QuadraticCost(
                np.append(quadratic.diagonal, squares.weights),
                quadratic.coupling and quadratic.coupling.padded(size, size),
            ),
        )

    def restrict(self, point: Point) -> Point:
        sums = self._squares.sums(point.x)
        return Point(np.append(point.x, sums), np.append(point.y, -self._squares.weights * sums))

    def restore(self, point: Point) -> Point:
        return Point(point.x[: self._original.columns], point.y[: self._original.rows])

    restore_rays = restore
