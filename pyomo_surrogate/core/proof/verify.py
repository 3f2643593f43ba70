"""The one verifier. Whatever is called optimal, infeasible or unbounded has passed here."""

import math
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, sized
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import Errors, FarkasCertificate, Optimum, Vertex
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.measures import Misses, clip_to_signs, find_absolute_scales
from pyomo_surrogate.core.proof.noise import MARGIN, uncertainty

# A certificate's sums must cancel to this share of their terms, whatever the tolerance.
CANCELLATION = 1e-14
# What a certificate proves must exceed this share of its terms, and MARGIN of their absolute
# scales, so that the rounding in the user's own data (0.1 + 0.2 > 0.3) proves nothing.
TERM_MARGIN = 1e-13
# An entry of a Hessian is often a long sum, with this many times the rounding of other data.
SUMMED = 10
EPSILON = float(np.finfo(np.float64).eps)


class Verifier:
    def __init__(self, lp: Problem, whole: Problem | None = None) -> None:
        """If `lp` is a face of `whole`, only the bounds of that must hold beyond the tolerance."""
        self.lp, self.whole = lp, whole or lp

    @lazy
    def _absolute_scales(self) -> tuple[FloatArray, float]:
        lp = self.lp
        if lp.quadratic:
            # A curvature counts as the slope that it gives one unit away.
            sizes = np.maximum(np.abs(lp.cost), lp.quadratic.own_curvature)
            lp = replace(lp, cost=sizes, quadratic=None)
        return find_absolute_scales(lp)

    @property
    def absolute_scales(self) -> FloatArray:
        """What counts as small: for each column's dual, and then for each row's value."""
        return self._absolute_scales[0]

    @property
    def objective_scale(self) -> float:
        return self._absolute_scales[1]

    def within_signs(self, point: Point) -> Point:
        """Move x into its bounds, and drop the duals that need a missing bound."""
        x, y = sized(point.x, self.lp.columns).copy(), sized(point.y, self.lp.rows).copy()
        clip_to_signs(*self.lp.bounds, x, y)
        return Point(x, y)

    def optimum(
        self,
        point: Point,
        tolerance: float,
        vertex: Vertex | None = None,
        *,
        is_exact: bool = False,
    ) -> Optimum | None:
        """Return the point, moved within its signs, if it is optimal. `is_exact` asks of it what
        is asked of a vertex.
        """
        point = self.within_signs(point)
        errors, objective = self._measure(point, is_exact or vertex is not None)
        return Optimum(point, errors, objective, vertex) if errors.worst <= tolerance else None

    def errors(self, point: Point, *, is_vertex: bool = False) -> Errors:
        """Measure system (4) at a point, row by row and column by column.

        With reduced costs r = c − Aᵀy, these are the largest of
          primal: a row's violation / (absolute scale + |its bound|),
          dual:   an rⱼ that needs a missing bound / (absolute scale + |cⱼ|),
          gap:    Σ |dual × slack to the bound that it belongs to| / (absolute scale + |objective|).
        Each sum is first excused four roundings of its terms. The gap adds magnitudes, so no error
        hides another, and it bounds the difference of the two objectives. For a vertex it also
        covers each pair on its own scale: the slack of a row that has a dual, and the rⱼ of a
        column that is off the bound that rⱼ duals. Bounds on x and signs of y must hold exactly.

        For a convex QP, c is the gradient at x. Its objective lies above that tangent, so the gap
        still bounds what any other point can gain.
        """
        return self._measure(point, is_vertex)[0]

    def primal_error(self, x: FloatArray) -> float:
        misses = Misses()
        misses.measure_rows(
            self.lp, self.absolute_scales, sized(x, self.lp.columns), np.zeros(self.lp.rows)
        )
        return misses.primal

    def crossed_bounds(self) -> FarkasCertificate | None:
        lp = self.lp
        if not lp.survey.are_crossed:
            return None
        columns, rows = lp.lower > lp.upper, lp.row_lower > lp.row_upper
        weights = np.zeros(lp.rows), np.zeros(lp.columns)
        if columns.any():
            return FarkasCertificate(*weights, ("column", int(columns.argmax())))
        return FarkasCertificate(*weights, ("row", int(rows.argmax())))

    @np.errstate(all="ignore")
    def farkas(self, y: FloatArray) -> FarkasCertificate | None:
        """Return the proof of infeasibility that the row weights y give, if they give one.

        With r = −Aᵀy, any x has yᵀAx + rᵀx = 0. A feasible x makes that sum at least
        Σ yᵢ × its bound + Σ rⱼ × its bound, so a positive total is a contradiction.
        An rⱼ that needs a missing bound must be zero but for rounding, whatever the tolerance,
        so a feasible problem is never called infeasible for having huge solutions.
        """
        lp, y = self.lp, self._signed(y)
        weights = lp.matrix.T.residual(np.zeros(lp.columns), y)
        terms = lp.matrix.T.term_sizes(y)
        bound, missing = bound_of_dual(weights, lp.lower, lp.upper)
        cancelled = np.abs(weights) <= CANCELLATION * terms
        row_bound, _ = bound_of_dual(y, lp.row_lower, lp.row_upper)
        parts = np.concatenate((y * row_bound, weights * bound))
        total = np.sum(parts)
        doubt = TERM_MARGIN * np.sum(np.abs(parts))
        doubt += MARGIN * (np.abs(y) @ self.absolute_scales[lp.columns :])
        doubt += CANCELLATION * np.sum((terms * np.abs(bound))[~cancelled])
        if (missing & ~cancelled).any() or not doubt < total < math.inf:
            return None
        return FarkasCertificate(y / total, np.where(cancelled, 0.0, weights) / total)

    @np.errstate(all="ignore")
    def ray(self, direction: FloatArray) -> FloatArray | None:
        """Return the ray along `direction`, if no bound stops it and the cost falls along it.

        A quadratic cost must be straight along it. With a feasible point, that proves the problem
        unbounded.
        """
        lp = self.lp
        stopped = np.isfinite(np.where(direction > 0, lp.upper, lp.lower))
        direction = np.where(stopped, 0.0, direction)
        change = -lp.matrix.residual(np.zeros(lp.rows), direction)
        rounding = CANCELLATION * lp.matrix.term_sizes(direction)
        cancelled = np.abs(change) <= rounding
        blocked = np.isfinite(np.where(change > 0, lp.row_upper, lp.row_lower)) & ~cancelled
        if (quadratic := lp.quadratic) and (
            _moves_a_square(quadratic.hessian_rows, direction)
            or _curves_up(quadratic.hessian, direction)
        ):
            return None
        parts = lp.cost * direction
        doubt = MARGIN * (
            np.sum(np.abs(parts)) + np.abs(direction) @ self.absolute_scales[: lp.columns]
        )
        if blocked.any() or not doubt < -np.sum(parts) < math.inf:
            return None
        return direction / np.max(np.abs(direction))

    def _signed(self, y: FloatArray) -> FloatArray:
        return np.where(np.isfinite(np.where(y > 0, self.lp.row_lower, self.lp.row_upper)), y, 0.0)

    def _measure(self, point: Point, is_vertex: bool) -> tuple[Errors, float]:
        lp, misses = self.lp, Misses()
        x, y = sized(point.x, lp.columns), sized(point.y, lp.rows)
        misses.measure_rows(lp, self.absolute_scales, x, y)
        if quadratic := lp.quadratic:
            misses.allow_for_curvature(
                quadratic.term_sizes(x), quadratic.diagonal * ~quadratic.linked
            )
        misses.measure_columns(lp, lp.gradient(x), self.absolute_scales, x, y)
        varying = float((lp.cost * x).sum()) + quadratic.value(x) if quadratic else misses.objective
        objective = varying + lp.offset
        # A constant in the objective may tighten the test, but never loosen it.
        gap = misses.gap / (self.objective_scale + min(abs(varying), abs(objective)))
        gap = math.inf if math.isnan(gap) else max(gap, misses.pair if is_vertex else 0.0)
        details = misses.worst_variable, misses.own, misses.stray, misses.drowning
        return Errors(misses.primal, misses.dual, gap, *details), objective


def _moves_a_square(hessian_rows: SparseMatrix, direction: FloatArray) -> bool:
    change = hessian_rows.residual(np.zeros(hessian_rows.shape[0]), direction)
    return not (np.abs(change) <= CANCELLATION * hessian_rows.term_sizes(direction)).all()


def _curves_up(hessian: SparseMatrix, direction: FloatArray) -> bool:
    """By more than rounded entries explain. The direction's own rounding counts only squared."""
    sizes = np.abs(direction[hessian.entry_rows] * direction[hessian.index])
    doubts = SUMMED * uncertainty(hessian.value) + (SUMMED * CANCELLATION) ** 2 * np.abs(
        hessian.value
    )
    return bool(-direction @ hessian.residual(np.zeros(len(direction)), direction) > doubts @ sizes)


def bound_of_dual(
    dual: FloatArray, lower: FloatArray, upper: FloatArray
) -> tuple[FloatArray, np.ndarray]:
    """The bound that each dual refers to (0 if missing), and where a nonzero dual has none."""
    bound = np.where(dual > 0, lower, upper)
    finite = np.isfinite(bound)
    return np.where(finite, bound, 0.0), ~finite & (dual != 0)
