"""The paper's form of an LP (its sections 1 and 4), and the way back."""

import math
from typing import Literal

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.methods.paper import entries
from pyomo_surrogate.core.outcome import SystemRow
from pyomo_surrogate.core.problem import Point, Problem

# Measuring a variable from a bound further from zero than this would cost it too many digits.
FAR = 1e4


class StandardForm:
    """Maximise u·x with A x ≤ b in the first m₁ rows and = in the rest, and x ≥ 0 in the first n₁.

    Each variable is measured from its bound nearest to zero, and a fixed one is left out. Any other
    bound of a variable becomes a row, and so does each side of a range. With `balance`, x and y are
    measured in units that bring b and u to about length 1.
    """

    def __init__(self, lp: Problem, balance: bool = False) -> None:
        self._lp = lp
        from_lower = np.abs(lp.lower) <= np.abs(lp.upper)
        nearest = np.where(from_lower, lp.lower, lp.upper)
        self._column_signs = np.where(from_lower, 1.0, -1.0)
        fixed = lp.lower == lp.upper
        anchored = fixed | (self._column_signs * nearest >= -FAR)
        self._origin = np.where(anchored, nearest, 0.0)
        self._column_signs[~anchored] = 1.0
        restricted = (anchored & ~fixed).nonzero()[0]
        self._columns = np.concatenate((restricted, (~anchored).nonzero()[0]))

        # Rows and variables alike are rows of [A; I], with the bounds that are still to be stated.
        spare_lower = np.where(anchored & from_lower, -np.inf, lp.lower)
        spare_upper = np.where(fixed | (anchored & ~from_lower), np.inf, lp.upper)
        lower = np.concatenate((lp.row_lower, spare_lower))
        upper = np.concatenate((lp.row_upper, spare_upper))
        equal = lower == upper
        # Side 2i is the lower bound of row i, negated to read ≤, and side 2i + 1 its upper bound.
        bounds = np.empty(2 * len(lower))
        bounds[::2], bounds[1::2] = -lower, upper
        inequalities = (np.isfinite(bounds) & ~equal.repeat(2)).nonzero()[0]
        sides = np.concatenate((inequalities, 2 * equal.nonzero()[0] + 1))
        self._sources, self._row_signs = sides >> 1, np.where(sides & 1, 1.0, -1.0)

        at_origin = np.concatenate((lp.matrix @ self._origin, self._origin))
        b = bounds[sides] - self._row_signs * at_origin[self._sources]
        u = -(self._column_signs * lp.cost)[self._columns]
        self._x_unit, self._y_unit = (_unit(b), _unit(u)) if balance else (1.0, 1.0)
        self.matrix = self._matrix()
        self.b, self.u = b / self._x_unit, u / self._y_unit
        self.m1, self.n1 = len(inequalities), len(restricted)

    def to_point(self, w: FloatArray) -> Point:
        """The LP's values and duals at w = (x, y)."""
        direction = self.to_direction(w)
        return Point(self._origin + direction.x, direction.y)

    def to_direction(self, w: FloatArray) -> Point:
        """The change in the LP's values and duals along w = (x, y)."""
        lp, n = self._lp, len(self._columns)
        x = np.zeros(lp.columns)
        x[self._columns] = w[:n]
        y = np.zeros(lp.rows + lp.columns)
        np.add.at(y, self._sources, self._row_signs * w[n:])
        return Point(x * self._column_signs * self._x_unit, y[: lp.rows] * -self._y_unit)

    def from_point(self, point: Point | None) -> FloatArray:
        """The w = (x, y) of a point of the LP. None gives the paper's start, which is zero."""
        if point is None:
            return np.zeros(sum(self.matrix.shape))
        x = ((point.x - self._origin) * self._column_signs)[self._columns]
        duals = np.concatenate((point.y, self._lp.reduced_cost(point.y)))
        y = -self._row_signs * duals[self._sources]
        y[: self.m1] = np.maximum(y[: self.m1], 0)
        return np.concatenate((x / self._x_unit, y / self._y_unit))

    def to_rays(self, weights: FloatArray) -> Point:
        """What a surrogate that reads 0 ≤ −1 says of the LP, from its weights on the rows of (4).

        Those on the dual rows are a direction for x, and those on the primal rows one for y.
        """
        m, n = self.matrix.shape
        return self.to_direction(np.concatenate((weights[m : m + n], weights[:m])))

    def describe(self, row: int) -> SystemRow:
        """Tell a row of system (4), as `System` numbers them, in the LP's terms."""
        m, n = self.matrix.shape
        if m <= row < m + n:
            return SystemRow("dual", "column", int(self._columns[row - m]))
        if m + n <= row < m + n + self.n1:
            return SystemRow("primal sign", "column", int(self._columns[row - m - n]))
        if row == m + n + self.n1 + self.m1:
            return SystemRow("optimality", "objective")
        source = int(self._sources[row if row < m else row - m - n - self.n1])
        kind: Literal["primal", "dual sign"] = "primal" if row < m else "dual sign"
        if source < self._lp.rows:
            return SystemRow(kind, "row", source)
        return SystemRow(kind, "column", source - self._lp.rows)

    def _matrix(self) -> SparseMatrix:
        old, m, n = self._lp.matrix, len(self._sources), len(self._columns)
        positions = np.full(self._lp.columns, -1, np.int32)
        positions[self._columns] = np.arange(n)
        capacity = 2 * old.nonzeros + m
        start, index, value = (
            np.zeros(m + 1, np.int32),
            np.empty(capacity, np.int32),
            np.empty(capacity),
        )
        count = entries.gather(
            *(old.start, old.index, old.value),
            *(self._sources.astype(np.int32), self._row_signs, positions, self._column_signs),
            *(start, index, value),
        )
        return SparseMatrix(start, index[:count], value[:count], (m, n))


def _unit(vector: FloatArray) -> float:
    """The power of two next above the vector's length, so that dividing by it rounds nothing."""
    return math.ldexp(1.0, math.frexp(math.hypot(*vector.tolist()))[1])
