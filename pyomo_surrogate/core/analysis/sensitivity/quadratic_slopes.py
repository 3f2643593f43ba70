"""One-sided slopes of a QP's optimal value, from two LPs.

The tangent at an optimum has the QP's optimal duals, and so its slopes in the bounds. Held to the
optimum's Q x, it has the QP's optimal values, and so its slopes in the costs. The value goes on
straight just where both LPs have the same slope, and for as long as the other one keeps it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.analysis.sensitivity.slopes import UNKNOWN, Piece, Slopes
from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.choices.centring import CentredProgram
from pyomo_surrogate.core.continuous.quadratic.face import quadratic_face
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Position, Positions
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.known_duals import with_duals
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve

# Slopes are the same within this share of themselves, or the second of the largest of their kind.
SAME_SLOPE, SLIGHT_SLOPE = 1e-9, 1e-12


@dataclass(frozen=True, eq=False)
class QuadraticOptimum:
    qp: Problem
    point: Point
    reduced_cost: FloatArray

    def tangent(self, tolerance: float) -> Problem:
        """Its duals that are only rounding are taken out of its costs, so that they make ties."""
        tangent, n = self.qp.tangent(self.point.x), self.qp.columns
        with np.errstate(all="ignore"):
            has_dual = quadratic_face(Verifier(self.qp), self.point, tolerance).has_dual[:n]
        cost = self.qp.matrix.T @ self.point.y + has_dual * self.reduced_cost
        return with_duals(replace(tangent, cost=cost), self.point.y)

    def straightened(self, lp: Problem) -> Problem:
        """An LP that begins with the QP's columns, with rows that hold Q x as it is."""
        if self.qp.quadratic is None:
            return lp
        hessian_rows = self.qp.quadratic.hessian_rows
        sides = -hessian_rows.residual(np.zeros(hessian_rows.shape[0]), self.point.x)
        return replace(
            lp,
            matrix=SparseMatrix.vstack(lp.matrix, hessian_rows.padded(len(sides), lp.columns)),
            row_lower=np.append(lp.row_lower, sides),
            row_upper=np.append(lp.row_upper, sides),
        )


class QuadraticSlopes:
    """As `Slopes`. `lp` is the optimum's tangent, perhaps with further columns and rows."""

    def __init__(
        self,
        optimum: QuadraticOptimum,
        lp: Problem,
        basis: Positions,
        options: Options,
        budget: Budget,
    ) -> None:
        self._tangent = Slopes(lp, basis, options, budget)
        self._centre = np.append(optimum.point.x, np.zeros(lp.columns - optimum.qp.columns))
        held = CentredProgram(optimum.straightened(lp), self._centre).lp
        found = solve(held, options, budget=budget).basis
        self._held = None if found is None else Slopes(held, found, options, budget)
        self._slight_dual = _slight(np.append(lp.cost, optimum.point.y))
        self._slight_value = _slight(optimum.point.x)

    def of_bound(self, variable: int, side: Position, direction: int) -> Piece:
        piece = self._tangent.of_bound(variable, side, direction)
        held = self._held.of_bound(variable, side, direction) if self._held else UNKNOWN
        return _while_same(piece.slope, held, self._slight_dual)

    def of_cost(self, column: int, direction: int) -> Piece:
        piece = self._held.of_cost(column, direction) if self._held else UNKNOWN
        slope = piece.slope + float(self._centre[column])
        return _while_same(slope, self._tangent.of_cost(column, direction), self._slight_value)


def slopes_at(
    lp: Problem,
    basis: Positions,
    options: Options,
    budget: Budget,
    quadratic_optimum: QuadraticOptimum | None,
) -> Slopes | QuadraticSlopes:
    vertex = lp, basis, options, budget
    return QuadraticSlopes(quadratic_optimum, *vertex) if quadratic_optimum else Slopes(*vertex)


def _slight(values: FloatArray) -> float:
    return SLIGHT_SLOPE * float(np.abs(values).max(initial=0.0))


def _while_same(slope: float, other: Piece, slight: float) -> Piece:
    if math.isnan(slope) or math.isnan(other.slope):
        return Piece(slope, math.nan)
    is_same = math.isclose(slope, other.slope, rel_tol=SAME_SLOPE, abs_tol=slight)
    return Piece(slope, other.length if is_same else 0.0)
