# cython: infer_types=True
"""The verifier's kernels: what a point misses, row by row and column by column."""

import cython
import numpy as np
from cython.cimports.libc.float import DBL_EPSILON
from cython.cimports.libc.math import INFINITY, fabs, isfinite
from cython.cimports.pyomo_surrogate.core.linalg.sparse.precise import Wide, less_product, wide_sum
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.problem import Problem

# The share of its terms that a sum may lose to the rounding of the point itself.
ROUNDINGS = cython.declare(cython.double, 4 * DBL_EPSILON)
# That excuses no more than this share of a row's data: a demand must not drown among huge flows.
MOST_ROUNDED = cython.declare(cython.double, 1e-2)
# A slope of a quadratic cost is a sum of sums, and has this many times the rounding.
SLOPE_ROUNDINGS = cython.declare(cython.double, 4)
# Where its terms are this many times its scale, a sum's products are taken exactly too.
CANCELLING = cython.declare(cython.double, 1e4)
# A cost below this share of its absolute scale may be that of a very small unit.
TINY_COST = cython.declare(cython.double, 1e-6)


@cython.final
@cython.cclass
class Misses:
    """The largest relative errors of one point, with the variables that have them."""

    primal = cython.declare(cython.double, visibility="readonly")
    dual = cython.declare(cython.double, visibility="readonly")
    # The largest error of one pair of a dual and a slack, and the sum of their products.
    pair = cython.declare(cython.double, visibility="readonly")
    gap = cython.declare(cython.double, visibility="readonly")
    # The largest miss of a row or a reduced cost, as a share of its own terms.
    own = cython.declare(cython.double, visibility="readonly")
    # The largest dual off its bound with no rounding excused, and the most that the duals' terms
    # in a dual are of its scale.
    stray = cython.declare(cython.double, visibility="readonly")
    drowning = cython.declare(cython.double, visibility="readonly")
    objective = cython.declare(cython.double, visibility="readonly")
    worst_variable = cython.declare(cython.int, visibility="readonly")
    worst: cython.double
    terms: cython.double
    start: Ints
    index: Ints
    value: Floats
    is_quadratic: cython.bint
    slope_terms: Floats
    curvature: Floats

    def allow_for_curvature(self, slope_terms: Floats, curvature: Floats) -> None:
        """The terms of a quadratic cost's slopes, and the curvature of each unlinked column."""
        self.is_quadratic, self.slope_terms, self.curvature = True, slope_terms, curvature

    def measure_rows(self, lp: Problem, absolute_scales: Floats, x: Floats, y: Floats) -> None:
        lower: Floats
        upper: Floats
        lower, upper = lp.bounds
        self.start, self.index, self.value = lp.matrix.start, lp.matrix.index, lp.matrix.value
        columns = x.shape[0]
        for j in range(columns):
            if not (lower[j] <= x[j] <= upper[j] and isfinite(x[j])):
                self.primal = self.note(INFINITY, j)
        for i in range(y.shape[0]):
            j = columns + i
            activity = self.sum(
                i, cython.address(x[0]) if columns else cython.NULL, 0.0, absolute_scales[j]
            )
            below = (lower[j] - activity.high) - activity.low
            above = (activity.high - upper[j]) + activity.low
            if not (below <= 0 and above <= 0):
                bound = lower[j] if below > 0 else upper[j]
                miss = self.beyond_rounding(
                    below if below > 0 else above, bound, absolute_scales[j]
                )
                self.primal = max(
                    self.primal, self.note(miss / (absolute_scales[j] + fabs(bound)), j)
                )
                self.note_own(miss, bound)
            if y[i] == 0:
                continue
            bound = lower[j] if y[i] > 0 else upper[j]
            if not isfinite(bound) or not isfinite(y[i]):
                self.dual = self.note(INFINITY, j)
                continue
            slack = self.beyond_rounding(
                fabs(below if y[i] > 0 else above), bound, absolute_scales[j]
            )
            self.gap += fabs(y[i]) * slack
            self.note_own(slack, bound)
            self.pair = max(self.pair, self.note(slack / (absolute_scales[j] + fabs(bound)), j))

    def measure_columns(
        self, lp: Problem, cost: Floats, absolute_scales: Floats, x: Floats, y: Floats
    ) -> None:
        lower: Floats
        upper: Floats
        lower, upper = lp.bounds
        self.start, self.index, self.value = lp.matrix.T.start, lp.matrix.T.index, lp.matrix.T.value
        objective = Wide(0.0, 0.0)
        for j in range(x.shape[0]):
            if x[j] != 0:
                objective = less_product(objective, -cost[j], x[j])
            if lower[j] == upper[j]:
                continue
            scale = absolute_scales[j] + fabs(cost[j])
            total = self.sum(j, cython.address(y[0]) if y.shape[0] else cython.NULL, cost[j], scale)
            dual = -(total.high + total.low)
            if self.terms > self.drowning * scale:
                self.drowning = self.terms / scale
            if self.is_quadratic:
                self.terms += fabs(cost[j]) + SLOPE_ROUNDINGS * self.slope_terms[j]
            excess = fabs(dual) - ROUNDINGS * self.terms
            bound = lower[j] if dual > 0 else upper[j]
            if x[j] == bound:
                continue
            self.stray = max(self.stray, fabs(dual))
            if excess <= 0:
                continue
            error = self.note(excess / scale, j)
            self.pair = max(self.pair, error)
            self.note_own(excess, cost[j])
            if not isfinite(bound):
                self.dual, bound = max(self.dual, error), 0.0
            reach = fabs(x[j] - bound)
            if self.is_quadratic and self.curvature[j] > 0:
                # No move of such a column gains more than dual² / (2 × curvature).
                reach = min(reach, excess / (2 * self.curvature[j]))
            self.gap += excess * reach
        self.objective = objective.high + objective.low

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def sum(self, i: cython.Py_ssize_t, x: cython.p_double, target: float, scale: float) -> Wide:
        """Row i times x, less `target`. Set `terms`."""
        total, terms = Wide(-target, 0.0), 0.0
        for k in range(self.start[i], self.start[i + 1]):
            term = self.value[k] * x[self.index[k]]
            step = wide_sum(total.high, term)
            total = Wide(step.high, total.low + step.low)
            terms += fabs(term)
        if CANCELLING * scale < terms < 1e290:
            total = Wide(-target, 0.0)
            for k in range(self.start[i], self.start[i + 1]):
                total = less_product(total, -self.value[k], x[self.index[k]])
        self.terms = terms
        return total

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def beyond_rounding(self, miss: float, bound: float, absolute_scale: float) -> float:
        rounding = ROUNDINGS * self.terms
        if bound != 0:
            rounding = min(rounding, MOST_ROUNDED * (absolute_scale + fabs(bound)))
        return 0.0 if miss <= rounding else miss - rounding

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def note(self, error: float, variable: cython.Py_ssize_t) -> float:
        error = error if error >= 0 else INFINITY
        if error > self.worst:
            self.worst, self.worst_variable = error, cython.cast(cython.int, variable)
        return error

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def note_own(self, miss: float, constant: float) -> cython.void:
        if miss > self.own * (self.terms + fabs(constant)):
            self.own = miss / (self.terms + fabs(constant))


def clip_to_signs(lower: Floats, upper: Floats, x: Floats, y: Floats) -> None:
    """Move x into its bounds, and drop the duals that need a missing limit. A NaN stays."""
    n = x.shape[0]
    for j in range(n):
        x[j] = lower[j] if x[j] < lower[j] else x[j]
        x[j] = upper[j] if x[j] > upper[j] else x[j]
    for i in range(y.shape[0]):
        y[i] = y[i] if isfinite(lower[n + i] if y[i] > 0 else upper[n + i]) else 0.0


def find_absolute_scales(lp: Problem) -> tuple[FloatArray, float]:
    """The absolute scales of the columns' duals and then of the rows' values, and of the objective.

    They are 1, or less where all the data are small: 1e-9 x ≥ 1e-9 still means x ≥ 1.
    """
    cost: Floats = lp.cost
    in_row: Floats = lp.matrix.largest_in_rows()
    in_column: Floats = lp.matrix.T.largest_in_rows()
    start: Ints = lp.matrix.T.start
    index: Ints = lp.matrix.T.index
    value: Floats = lp.matrix.T.value
    result = np.empty(cost.shape[0] + in_row.shape[0])
    absolute_scales: Floats = result
    largest = 0.0
    for j in range(cost.shape[0]):
        largest = max(largest, fabs(cost[j]))
    objective: cython.double = min(largest, 1.0) if largest > 0 else 1.0
    for i in range(in_row.shape[0]):
        absolute_scales[cost.shape[0] + i] = in_row[i] if 0 < in_row[i] < 1 else 1.0
    for j in range(cost.shape[0]):
        absolute_scale = objective * min(in_column[j], 1.0)
        if 0 < fabs(cost[j]) < TINY_COST * absolute_scale:
            first, last = start[j], start[j + 1]
            share = _largest_share(index[first:last], value[first:last], in_row)
            absolute_scale = min(absolute_scale, objective * share)
        absolute_scale = max(fabs(cost[j]), absolute_scale)
        absolute_scales[j] = absolute_scale if 0 < absolute_scale < 1 else 1.0
    return result, objective


@cython.cfunc
def _largest_share(index: Ints, value: Floats, in_row: Floats) -> cython.double:
    """The most that a column weighs in any row, beside that row's largest entry."""
    share = 0.0
    for k in range(index.shape[0]):
        share = max(share, fabs(value[k]) / in_row[index[k]])
    return share
