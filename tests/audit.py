"""Check a solution's proof in exact rationals, sharing no code with the solver's verifier.

Sums are exact, and are rounded once, after all that can cancel has done so.
Each check returns what is wrong with the proof, or None.
"""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from tests.exact import dot, is_singular, products

# Ten times the solver's default, as the two measure a little differently.
TOLERANCE = 1e-7
# What a sum may miss by, as a share of its terms: eight roundings.
ROUNDING = 8 * 2.0**-53
# The same for a certificate, whose sums have no other tolerance.
CANCELLATION = 1e-13
# The reported objective is a plain sum of thousands of terms, and may lose this share of them.
SUMMATION = 1e-13
# Roundings above this share of a row's data leave it under three digits.
SWAMPED = 1e-3
BASIC, AT_LOWER, AT_UPPER, AT_ZERO = range(4)


def fault_in(lp, solution, leniency=1):
    """`leniency` multiplies what an optimum may miss by."""
    if solution.status == "optimal":
        answer, basis = _Answer(lp, solution, leniency), solution.basis
        fault = answer.infeasibility() or answer.misreported() or answer.wrong_sign()
        if basis is None:
            return fault or answer.gap()
        return fault or answer.off_corner(basis) or answer.unmatched_pair()
    if solution.status == "infeasible":
        return _fault_in_conflict(lp, solution.farkas.row_weights)
    if solution.status == "unbounded":
        return _Answer(lp, solution, leniency).infeasibility() or _fault_in_ray(lp, solution.ray)
    return None


def infeasibility(lp, solution):
    return _Answer(lp, solution).infeasibility()


def fault_beside(lp, solution, rival):
    """What another solver's optimum shows to be wrong with one that has passed `fault_in`."""
    ours, theirs = _Answer(lp, solution), _Answer(lp, rival)
    if theirs.infeasibility():
        return None
    # Either point may gain by what it misses a row by, at the row's price.
    misses = sum(answer.violation + answer.roundings for answer in (ours, theirs))
    doubt = (np.abs(solution.y) + np.abs(rival.y)) @ misses[lp.columns :]
    doubt += ROUNDING * np.abs(lp.cost) @ (np.abs(solution.x) + np.abs(rival.x))
    doubt += 10 * TOLERANCE * (1 + abs(ours.objective))
    if ours.objective - theirs.objective > doubt:
        return f"a feasible point has {rival.objective:.10g}, against {solution.objective:.10g}"
    if theirs.objective - ours.objective > doubt:
        return None
    tight = np.minimum(ours.above, ours.below) <= ours.roundings
    data = 1 + np.abs(ours.nearest_bound) + theirs.terms
    if (k := _first(tight & (ours.roundings > SWAMPED * data))) is not None:
        return f"rounding swamps {ours.name(k)}, though a smaller optimum exists"
    return None


class _Answer:
    """Values and prices of the variables: the columns, then the rows."""

    def __init__(self, lp, solution, leniency=1):
        self.lp, self.solution = lp, solution
        self.tolerance, self.rounding = leniency * TOLERANCE, leniency * ROUNDING
        self.lower, self.upper = np.r_[lp.lower, lp.row_lower], np.r_[lp.upper, lp.row_upper]
        x, matrix = solution.x, lp.matrix
        activity, terms = products(matrix.entry_rows, matrix.index, matrix.value, x, lp.rows)
        self.value = np.r_[x, np.array(activity, float)]
        # How far each value is above its lower bound, and below its upper.
        self.above = np.r_[x - lp.lower, _differences(activity, lp.row_lower)]
        self.below = np.r_[lp.upper - x, -_differences(activity, lp.row_upper)]
        self.violation = np.maximum(-np.minimum(self.above, self.below), 0)
        self.terms = np.r_[np.zeros(lp.columns), terms]
        self.roundings = self.rounding * self.terms
        self.nearest_bound = _finite(np.where(self.above < self.below, self.lower, self.upper))
        self.objective = dot(lp.cost, x)

    def name(self, k):
        return f"column {k}" if k < self.lp.columns else f"row {k - self.lp.columns}"

    def allowance(self, bound):
        """What each value may miss this bound by. Columns must be exact."""
        allowed = self.tolerance * (1 + np.abs(_finite(bound))) + self.roundings
        return np.where(np.arange(len(bound)) < self.lp.columns, 0.0, allowed)

    @cached_property
    def prices(self):
        """Each price, and what rounding may have added to it."""
        priced, terms = _priced(self.lp, self.solution.y)
        price = np.r_[-_differences(priced, self.lp.cost), self.solution.y]
        return price, np.r_[self.rounding * terms, np.zeros(self.lp.rows)]

    @cached_property
    def counts(self):
        """Whether each price is more than negligible. A dual is, if it is so in any column."""
        lp, matrix, (price, roundings) = self.lp, self.lp.matrix, self.prices
        negligible = self.tolerance * (1 + np.abs(lp.cost)) + roundings[: lp.columns]
        felt = np.abs(matrix.value * self.solution.y[matrix.entry_rows]) > negligible[matrix.index]
        rows = np.bincount(matrix.entry_rows[felt], minlength=lp.rows) > 0
        return np.r_[np.abs(price[: lp.columns]) > negligible, rows]

    @cached_property
    def slack(self):
        """The distance from each value to the bound that its price refers to."""
        return np.abs(np.where(self.prices[0] > 0, self.above, self.below))

    def infeasibility(self):
        k = _first(self.violation > self.allowance(self.nearest_bound))
        if k is None:
            return None
        fault = "out of bounds" if k < self.lp.columns else "violated"
        return f"{self.name(k)} is {fault} by {self.violation[k]:.1e}"

    def misreported(self):
        lp, reported = self.lp, self.solution.objective
        terms = np.abs(lp.cost) @ np.abs(self.solution.x) + abs(lp.offset)
        if not abs(float(self.objective + Fraction(lp.offset)) - reported) <= SUMMATION * terms:
            return "the objective is not that of the values"
        return None

    def wrong_sign(self):
        price, _ = self.prices
        matters = np.r_[self.counts[: self.lp.columns], self.solution.y != 0]
        if (k := _first(matters & np.isinf(self.slack))) is not None:
            return f"{self.name(k)} has the price {price[k]:.1e} on a missing bound"
        return None

    def gap(self):
        price, roundings = self.prices
        slack = np.maximum(_finite(self.slack) - self.roundings, 0)
        gap = np.maximum(np.abs(price) - roundings, 0) @ slack
        if gap > self.tolerance * (1 + abs(self.objective)):
            return f"the objective is {float(self.objective):.10g}, with a gap of {gap:.3g}"
        return None

    def unmatched_pair(self):
        price, _ = self.prices
        off = self.slack > self.allowance(np.where(price > 0, self.lower, self.upper))
        if (k := _first(self.counts & off)) is not None:
            return f"{self.name(k)} has the price {price[k]:.1e}, {self.slack[k]:.1e} off its bound"
        return None

    def off_corner(self, basis):
        lp, matrix, basic = self.lp, self.lp.matrix, basis == BASIC
        if len(basis) != len(self.value) or basic.sum() != lp.rows:
            return f"{basic.sum()} of {len(basis)} variables are basic, with {lp.rows} rows"
        places = [basis == AT_LOWER, basis == AT_UPPER, basis == AT_ZERO]
        distance = np.abs(np.select(places, [self.above, self.below, self.value], np.inf))
        allowed = self.allowance(np.select(places, [self.lower, self.upper, 0.0]))
        if (k := _first(~basic & (distance > allowed))) is not None:
            return f"{self.name(k)} is nonbasic, but {distance[k]:.1e} from its place"
        # The nonbasic rows must leave the basic columns no direction to move in.
        kept = basic[matrix.index] & ~basic[lp.columns + matrix.entry_rows]
        entries = matrix.entry_rows[kept], matrix.index[kept], matrix.value[kept]
        return "the basis is singular" if is_singular(*entries, basic[: lp.columns].sum()) else None


def _fault_in_conflict(lp, y):
    """A feasible x would make yᵀAx − (Aᵀy)ᵀx, which is 0, at least the total found here."""
    weights = [Fraction(weight) for weight in y.tolist()]
    bounds = np.where(y > 0, lp.row_lower, lp.row_upper).tolist()
    for priced, terms, lower, upper in zip(*_priced(lp, y), lp.lower, lp.upper, strict=True):
        bound = lower if priced < 0 else upper
        if math.isfinite(bound) or abs(priced) > CANCELLATION * terms:
            weights.append(-priced)
            bounds.append(bound)
    used = [(weight, bound) for weight, bound in zip(weights, bounds, strict=True) if weight]
    if all(math.isfinite(b) for _, b in used) and sum(w * Fraction(b) for w, b in used) > 0:
        return None
    return "the weights give no contradiction"


def _fault_in_ray(lp, ray):
    matrix = lp.matrix
    activity, terms = products(matrix.entry_rows, matrix.index, matrix.value, ray, lp.rows)
    change, terms = np.r_[ray, np.array(activity, float)], np.r_[np.zeros(lp.columns), terms]
    ahead = np.where(change > 0, np.r_[lp.upper, lp.row_upper], np.r_[lp.lower, lp.row_lower])
    if (np.isfinite(ahead) & (np.abs(change) > CANCELLATION * terms)).any():
        return "a bound stops the ray"
    return None if dot(lp.cost, ray) < 0 else "the cost does not fall along the ray"


def _priced(lp, y):
    return products(lp.matrix.index, lp.matrix.entry_rows, lp.matrix.value, y, lp.columns)


def _differences(sums, numbers):
    pairs = zip(sums, numbers.tolist(), strict=True)
    return np.array([s - Fraction(n) if math.isfinite(n) else -n for s, n in pairs], float)


def _finite(values):
    return np.where(np.isfinite(values), values, 0.0)


def _first(mask):
    return int(mask.argmax()) if mask.any() else None
