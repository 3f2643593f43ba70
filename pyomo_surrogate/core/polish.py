"""The last projection: onto the manifold of the bounds that a nearly optimal point holds."""

import os
from collections.abc import Iterator

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.normal import NormalEquations
from pyomo_surrogate.core.problem import LinearProgram, Point

SOFTNESS = float(os.environ.get("PS", 1e-13))
# The diagonal that takes a slack row out of the equations.
SLACK = 1e60
ROUNDS = int(os.environ.get("PR", 3))
NOISE = 1e-14


def snap(lp: LinearProgram, point: Point) -> Point:
    """Put values on the bounds that they hold, and zero the duals of slack rows."""
    x, free = _held(point.x, lp.reduced_cost(point.y), lp.lower, lp.upper)
    _, slack = _held(lp.matrix @ point.x, point.y, lp.row_lower, lp.row_upper)
    return Point(x, np.where(slack, 0.0, point.y))


def polish(lp: LinearProgram, point: Point, equations: NormalEquations) -> Iterator[Point]:
    """Yield the point moved onto its active manifold, then onto better guesses at that manifold."""
    matrix, x, y = lp.matrix, point.x, point.y
    no_cost, no_side = np.zeros(lp.columns), np.zeros(lp.rows)
    for _ in range(ROUNDS):
        x, free = _held(x, lp.reduced_cost(y), lp.lower, lp.upper)
        side, slack = _held(matrix @ (point.x if _ == 0 else last), y, lp.row_lower, lp.row_upper)
        y = np.where(slack, 0.0, y)
        equations.factorise(free.astype(np.float64), np.where(slack, SLACK, SOFTNESS))
        for _ in range(2):
            x = x + equations.solve(no_cost, matrix.residual(side, x) * ~slack, 0.0, 2)[0]
            y = y + equations.solve(lp.reduced_cost(y), no_side, 0.0, 2)[1] * ~slack
        last = x
        yield Point(x, y)


def _held(
    value: FloatArray, price: FloatArray, lower: FloatArray, upper: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """Move onto its bound each value whose price outweighs its gap; tell which are left free."""
    pushed = value - price
    free = (lower < pushed) & (pushed < upper)
    return np.where(free, value, np.where(pushed <= lower, lower, upper)), free
