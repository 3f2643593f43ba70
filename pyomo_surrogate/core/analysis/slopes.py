"""One-sided slopes of the optimal value, and how far they hold.

Prices stay optimal, and the optimal value linear, for as long as some feasible point keeps every
priced row and bound tight. So one LP over that face finds how far a right-hand side can move.
Where it cannot move at all the optimum is degenerate, and an LP over the cone of tight
constraints finds the prices that hold on that side. A cost is a right-hand side of the dual.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.analysis.session import Session
from pyomo_surrogate.core.analysis.sides import Sides
from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.budget import OutOfTime
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import Status
from pyomo_surrogate.core.problem import LinearProgram, Point

# A slack or a price below this share of the sums that it enters is taken for rounding.
ROUNDING = 1e-10
# A move this short may be the tolerance of the solve at work, and is no evidence for a slope.
SHORTEST_MOVE = 1e-6


class Piece(NamedTuple):
    """The slope of the optimal value on one side of a datum, and the distance for which it holds.

    Where no optimum exists on that side, the slope is infinite and the distance 0.
    """

    slope: float
    length: float


UNKNOWN = Piece(math.nan, math.nan)


class Slopes:
    """Answers for one optimum. A `direction` is +1 for a rise and −1 for a fall."""

    def __init__(self, lp: LinearProgram, optimum: Point, session: Session) -> None:
        self._lp, self._x, self._session = lp, optimum.x, session
        self._primal = _centre(lp, optimum)

    def moves_lower(self, row: int) -> bool:
        """Whether the right-hand side is the lower bound. That of a range is the nearer bound."""
        around = self._primal.lp
        return bool(-around.row_lower[row] <= around.row_upper[row])

    def of_row(self, row: int, direction: int) -> Piece:
        lp, around = self._lp, self._primal.lp
        width = float(lp.row_upper[row] - lp.row_lower[row])
        if width == 0:
            return _piece(self._primal, row, direction, self._session)
        # Until the moving bound meets it, the other bound of a range has no effect.
        lower, upper = around.row_lower.copy(), around.row_upper.copy()
        if tightens_upwards := self.moves_lower(row):
            upper[row] = np.inf
        else:
            lower[row] = -np.inf
        one_sided = replace(self._primal, lp=replace(around, row_lower=lower, row_upper=upper))
        slope, length = _piece(one_sided, row, direction, self._session)
        return Piece(slope, min(length, width) if tightens_upwards == (direction > 0) else length)

    def of_cost(self, column: int, direction: int) -> Piece:
        value = float(self._x[column])
        favoured = self._primal.lp.lower if direction > 0 else self._primal.lp.upper
        if favoured[column] == 0:
            return Piece(value, math.inf)
        slope, length = _piece(self._dual, column, direction, self._session)
        return Piece(value - slope, length)

    @cached_property
    def _dual(self) -> "_Centred":
        primal = self._primal
        sides = Sides.of(primal.lp)
        weights = sides.sign * np.concatenate((primal.y, primal.reduced_cost))[sides.owner]
        weights = np.maximum(weights, sides.least_weights)
        zeros = np.zeros(primal.lp.columns)
        dual = replace(sides.dual(zeros), lower=sides.least_weights - weights)
        return _Centred(dual, zeros, dual.cost)


@dataclass(frozen=True, eq=False)
class _Centred:
    """An LP whose optimum is x = 0. Tight bounds and absent prices are exactly 0."""

    lp: LinearProgram
    y: FloatArray
    reduced_cost: FloatArray


def _piece(centred: _Centred, row: int, direction: int, session: Session) -> Piece:
    """Move the finite bound of a row, or both bounds of an equality."""
    lp = centred.lp
    loosens = math.isinf((lp.row_lower if direction > 0 else lp.row_upper)[row])
    if loosens and centred.y[row] == 0:
        return Piece(0.0, math.inf)
    try:
        length = _longest_move(centred, row, direction, session)
        is_tight = 0 in (lp.row_lower[row], lp.row_upper[row])
        if length > SHORTEST_MOVE or not is_tight:
            return Piece(float(centred.y[row]), length)
        cone = _cone(lp, row, direction)
        step = session.solve(cone)
        if step.status is Status.INFEASIBLE:
            return Piece(direction * math.inf, 0.0)
        if step.x is None or step.y is None:
            return UNKNOWN
        prices = _centre(cone, Point(step.x, step.y))
        centred = replace(prices, lp=lp)
        return Piece(float(centred.y[row]), _longest_move(centred, row, direction, session))
    except OutOfTime:
        return UNKNOWN


def _longest_move(centred: _Centred, row: int, direction: int, session: Session) -> float:
    """How far the row's bounds can move while the prices stay optimal; NaN if a solve fails."""
    lp = centred.lp
    lower, upper = _pinned(lp.lower, lp.upper, centred.reduced_cost)
    move = SparseMatrix.from_entries([row], [0], [-direction], (lp.rows, 1))
    face = LinearProgram(
        SparseMatrix.hstack(lp.matrix, move),
        np.append(np.zeros(lp.columns), -1.0),
        np.append(lower, 0.0),
        np.append(upper, np.inf),
        *_pinned(lp.row_lower, lp.row_upper, centred.y),
    )
    solution = session.solve(face)
    if solution.status is Status.OPTIMAL and solution.x is not None:
        return float(solution.x[-1])
    return math.inf if solution.status is Status.UNBOUNDED else math.nan


def _pinned(
    lower: FloatArray, upper: FloatArray, price: FloatArray
) -> tuple[FloatArray, FloatArray]:
    return np.where(price != 0, 0.0, lower), np.where(price != 0, 0.0, upper)


def _cone(lp: LinearProgram, row: int, direction: int) -> LinearProgram:
    """The tight constraints alone, with the row moved by one unit."""
    move = np.zeros(lp.rows)
    move[row] = direction
    return replace(
        lp,
        lower=np.where(lp.lower == 0, 0.0, -np.inf),
        upper=np.where(lp.upper == 0, 0.0, np.inf),
        row_lower=np.where(lp.row_lower == 0, move, -np.inf),
        row_upper=np.where(lp.row_upper == 0, move, np.inf),
    )


def _centre(lp: LinearProgram, optimum: Point) -> _Centred:
    """Move the origin to the optimum, and decide once what is tight and what is priced."""
    x, y = optimum.x, optimum.y
    row_scale = _scale(lp.matrix, x, np.zeros(lp.rows))
    column_scale = _scale(lp.matrix.T, y, lp.cost)
    activity = lp.matrix @ x
    row_lower, row_upper, y = _snap(
        (lp.row_lower - activity, lp.row_upper - activity, row_scale),
        (y, _felt_at(lp.matrix, column_scale, y)),
    )
    lower, upper, reduced_cost = _snap(
        (lp.lower - x, lp.upper - x, _felt_at(lp.matrix.T, row_scale, x)),
        (lp.reduced_cost(optimum.y), column_scale),
    )
    # This differs from the given cost by rounding, and makes the optimum an exact one.
    cost = lp.matrix.T @ y + reduced_cost
    cost = np.where(lp.cost == 0, 0.0, cost)
    around = LinearProgram(lp.matrix, cost, lower, upper, row_lower, row_upper)
    return _Centred(around, y, reduced_cost)


def _scale(matrix: SparseMatrix, values: FloatArray, constants: FloatArray) -> FloatArray:
    """The size of each sum's terms. The floor keeps a sum of mere rounding from looking real."""
    terms = matrix.term_sizes(values) + np.abs(constants)
    largest = matrix.largest_in_rows()
    floor = min(float(np.max(np.abs(values), initial=0.0)), 1.0) or 1.0
    return terms + floor * np.where(largest > 0, np.minimum(largest, 1.0), 1.0)


def _felt_at(entries: SparseMatrix, sum_scale: FloatArray, values: FloatArray) -> FloatArray:
    """The scale of each value: its own, or that at which it tells in one of its sums."""
    effect = entries.scaled(np.ones(len(values)), 1 / sum_scale).largest_in_rows()
    return 1 / np.maximum(effect, 1 / (1 + np.abs(values)))


def _snap(
    slack: tuple[FloatArray, FloatArray, FloatArray], prices: tuple[FloatArray, FloatArray]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Make the slack below and above, and the prices, complementary. Each comes with its scale."""
    (below, above, scale), (price, price_scale) = slack, prices
    weight = price / price_scale
    at_lower = -below / scale <= np.maximum(weight, ROUNDING)
    at_upper = above / scale <= np.maximum(-weight, ROUNDING)
    equality = below == above
    at_lower, at_upper = at_lower | equality, at_upper | equality
    priced = np.where(price > 0, at_lower, at_upper) & (np.abs(weight) > ROUNDING)
    return np.where(at_lower, 0.0, below), np.where(at_upper, 0.0, above), price * priced
