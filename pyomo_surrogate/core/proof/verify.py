"""The one verifier. Whatever is called optimal, infeasible or unbounded has passed here."""

import math
from functools import cached_property

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.outcome import Conflict, Errors, Optimum
from pyomo_surrogate.core.problem import LinearProgram, Point

# The share of a sum's terms that counts towards its scale. Were it 1, a point far enough out
# would hide any violation: x − y ≥ 1 would hold to 1e-8 at x = y = 1e8.
TERM_SHARE = 1e-4
# A certificate's sums must cancel to this share of their terms, whatever the tolerance.
CANCELLATION = 1e-14
# What a certificate proves must exceed this share of its terms and of their floors, so that the
# rounding in the user's own data (0.1 + 0.2 > 0.3) proves nothing.
MARGIN = 1e-12
ROUNDING = float(np.finfo(np.float64).eps)


class Verifier:
    def __init__(self, lp: LinearProgram) -> None:
        self.lp = lp

    def within_signs(self, point: Point) -> Point:
        """Move x into its bounds, and drop the duals that price a missing bound."""
        lp = self.lp
        return Point(np.minimum(np.maximum(point.x, lp.lower), lp.upper), self._signed(point.y))

    def optimum(self, point: Point, tolerance: float) -> Optimum | None:
        """Return the point, moved within its signs, if it is optimal."""
        point = self.within_signs(point)
        errors = self.errors(point)
        return Optimum(point, errors) if errors.worst <= tolerance else None

    @np.errstate(all="ignore")
    def errors(self, point: Point) -> Errors:
        """Measure system (4) at a point, row by row and column by column.

        With s = TERM_SHARE and reduced costs r = c − Aᵀy, these are the largest of
          primal: a row's violation / (floor + |its bound| + s Σ|aᵢⱼ xⱼ|),
          dual:   an rⱼ that prices a missing bound / (floor + |cⱼ| + s Σ|aᵢⱼ yᵢ|),
          gap:    Σ |price × distance to the bound that it prices| / (floor + |objective|).
        The gap adds magnitudes, so no error hides another, and it bounds the difference of the
        two objectives. Bounds on x and signs of y must hold exactly.
        """
        lp, x, y = self.lp, point.x, point.y
        activity, row_terms = lp.matrix @ x, lp.matrix.term_sizes(x)
        reduced_cost, column_terms = lp.reduced_cost(y), lp.matrix.T.term_sizes(y)

        bound, missing = priced_bound(reduced_cost, lp.lower, lp.upper)
        scale = self._column_floor + np.abs(lp.cost) + TERM_SHARE * column_terms
        dual = _largest(np.abs(reduced_cost[missing]) / scale[missing])
        row_bound, row_missing = priced_bound(y, lp.row_lower, lp.row_upper)

        # Only the part of a sum that exceeds its own rounding is known to differ from zero.
        slack = np.maximum(np.abs(activity - row_bound) - ROUNDING * row_terms, 0)
        price = np.maximum(np.abs(reduced_cost) - ROUNDING * column_terms, 0)
        gap = (np.abs(y) * slack).sum() + (price * np.abs(x - bound)).sum()
        varying = lp.objective(x) - lp.offset
        # A constant in the objective may tighten the test, but never loosen it.
        size = min(abs(varying), abs(varying + lp.offset))
        return Errors(
            primal=self._primal_error(x, activity, row_terms),
            dual=math.inf if row_missing.any() else dual,
            gap=_or_infinite(gap / (self._cost_floor + size)),
        )

    @np.errstate(all="ignore")
    def primal_error(self, x: FloatArray) -> float:
        return self._primal_error(x, self.lp.matrix @ x, self.lp.matrix.term_sizes(x))

    def crossed_bounds(self) -> Conflict | None:
        lp = self.lp
        columns, rows = lp.lower > lp.upper, lp.row_lower > lp.row_upper
        if not (columns.any() or rows.any()):
            return None
        weights = np.zeros(lp.rows), np.zeros(lp.columns)
        if columns.any():
            return Conflict(*weights, ("column", int(columns.argmax())))
        return Conflict(*weights, ("row", int(rows.argmax())))

    @np.errstate(all="ignore")
    def conflict(self, y: FloatArray) -> Conflict | None:
        """Return the proof of infeasibility that the row weights y give, if they give one.

        With r = −Aᵀy, any x has yᵀAx + rᵀx = 0. A feasible x makes that sum at least
        Σ yᵢ × its priced bound + Σ rⱼ × its priced bound, so a positive total is a contradiction.
        An rⱼ that prices a missing bound must be zero but for rounding, whatever the tolerance,
        so a feasible problem is never called infeasible for having huge solutions.
        """
        lp, y = self.lp, self._signed(y)
        weights = lp.matrix.T.residual(np.zeros(lp.columns), y)
        terms = lp.matrix.T.term_sizes(y)
        cancelled = np.abs(weights) <= CANCELLATION * terms
        bound, missing = priced_bound(weights, lp.lower, lp.upper)
        row_bound, _ = priced_bound(y, lp.row_lower, lp.row_upper)
        parts = np.concatenate((y * row_bound, weights * bound))
        total = np.sum(parts)
        uncertainty = MARGIN * (np.sum(np.abs(parts)) + np.abs(y) @ self._row_floor)
        uncertainty += CANCELLATION * np.sum((terms * np.abs(bound))[~cancelled])
        if (missing & ~cancelled).any() or not uncertainty < total < math.inf:
            return None
        return Conflict(y / total, np.where(cancelled, 0.0, weights) / total)

    @np.errstate(all="ignore")
    def ray(self, direction: FloatArray) -> FloatArray | None:
        """Return the ray along `direction`, if no bound stops it and the cost falls along it.

        With a feasible point, that proves the problem unbounded.
        """
        lp = self.lp
        stopped = np.isfinite(np.where(direction > 0, lp.upper, lp.lower))
        direction = np.where(stopped, 0.0, direction)
        change = -lp.matrix.residual(np.zeros(lp.rows), direction)
        cancelled = np.abs(change) <= CANCELLATION * lp.matrix.term_sizes(direction)
        blocked = np.isfinite(np.where(change > 0, lp.row_upper, lp.row_lower)) & ~cancelled
        parts = lp.cost * direction
        uncertainty = MARGIN * (np.sum(np.abs(parts)) + np.abs(direction) @ self._column_floor)
        if blocked.any() or not uncertainty < -np.sum(parts) < math.inf:
            return None
        return direction / np.max(np.abs(direction))

    def _signed(self, y: FloatArray) -> FloatArray:
        return np.where(np.isfinite(np.where(y > 0, self.lp.row_lower, self.lp.row_upper)), y, 0.0)

    def _primal_error(self, x: FloatArray, activity: FloatArray, terms: FloatArray) -> float:
        lp = self.lp
        if not ((lp.lower <= x) & (x <= lp.upper) & np.isfinite(x)).all():
            return math.inf
        nearest = np.minimum(np.maximum(activity, lp.row_lower), lp.row_upper)
        scale = self._row_floor + np.abs(nearest) + TERM_SHARE * terms
        return _largest(np.abs(activity - nearest) / scale)

    # The floors are 1, or less where all the data are small: 1e-9 x ≥ 1e-9 still means x ≥ 1.

    @cached_property
    def _row_floor(self) -> FloatArray:
        return _floor(self.lp.matrix.largest_in_rows())

    @cached_property
    def _column_floor(self) -> FloatArray:
        largest = self.lp.matrix.T.largest_in_rows()
        return _floor(np.maximum(np.abs(self.lp.cost), self._cost_floor * np.minimum(largest, 1)))

    @cached_property
    def _cost_floor(self) -> float:
        return min(_largest(np.abs(self.lp.cost)), 1.0) or 1.0


def _floor(sizes: FloatArray) -> FloatArray:
    return np.where(sizes > 0, np.minimum(sizes, 1.0), 1.0)


def priced_bound(
    price: FloatArray, lower: FloatArray, upper: FloatArray
) -> tuple[FloatArray, np.ndarray]:
    """The bound that each price refers to (0 if missing), and where a nonzero price has none."""
    bound = np.where(price > 0, lower, upper)
    finite = np.isfinite(bound)
    return np.where(finite, bound, 0.0), ~finite & (price != 0)


def _largest(values: FloatArray) -> float:
    return _or_infinite(values.max(initial=0.0))


def _or_infinite(error: float) -> float:
    return math.inf if math.isnan(error) else float(error)
