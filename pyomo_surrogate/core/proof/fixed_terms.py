"""The terms of fixed columns, moved into the rows' limits without rounding.

A row is judged beside its limit. In x ≥ 100 − M (1 − z) that limit is about M, and would excuse a
share of M. With z = 1 moved over, the row reads x ≥ 100.
"""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import Position, Positions, Solution
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.tolerances import ROUNDING

# Terms that are this many times what they leave of a limit would widen its tolerance too far.
CANCELLING = 1e3
# A limit is far out from this many times the largest demand, or else the least capacity.
REMOTE = 1e3


def fixed_at_whole(lp: LinearProgram) -> BoolArray:
    """The columns that are fixed at whole numbers, as an integer variable is by its user."""
    return (lp.lower == lp.upper) & (lp.lower == np.round(lp.lower))


def inexact_terms(matrix: SparseMatrix, x: FloatArray) -> FloatArray:
    """|A| |x| without the products of whole numbers, so that no big M counts as rounding."""
    is_exact = (matrix.value == np.round(matrix.value)) & (x == np.round(x))[matrix.index]
    return matrix.keep_entries(~is_exact).term_sizes(x)


class FixedTerms:
    """For these columns of a problem, at any whole values. The columns stay, with no entries."""

    def __init__(self, lp: LinearProgram, is_fixed: BoolArray) -> None:
        matrix, is_moved = lp.matrix, is_fixed[lp.matrix.index]
        self._lp, self._is_fixed = lp, is_fixed
        self.moved, self._rest = matrix.keep_entries(is_moved), matrix.keep_entries(~is_moved)
        value = self.moved.value
        self._inexact = self.moved.keep_entries(value != np.round(value))

    def lp_within(self, lower: FloatArray, upper: FloatArray) -> LinearProgram:
        """The LP with these bounds, which must fix the columns."""
        row_lower, row_upper = self.limits_at(lower)
        return replace(
            self._lp,
            matrix=self._rest,
            lower=lower,
            upper=upper,
            row_lower=row_lower,
            row_upper=row_upper,
            integer=None,
            sets=(),
            tails=None,
        )

    def limits_at(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """What the terms leave of the rows' limits. A rest within `rounding_at` is zero."""
        lp, x, rounding = self._lp, np.where(self._is_fixed, x, 0.0), self.rounding_at(x)
        tails = 0.0 if lp.tails is None else np.nan_to_num(lp.tails)
        lower, upper = (
            np.where(np.abs(rest) <= rounding, 0.0, rest)
            for rest in (
                self.moved.residual(side, x) + tails for side in (lp.row_lower, lp.row_upper)
            )
        )
        return lower, upper

    def rounding_at(self, x: FloatArray) -> FloatArray:
        """What entries such as 0.1 leave unsure in each limit. Whole ones are exact."""
        rounding = ROUNDING * self._inexact.term_sizes(x)
        tails = self._lp.tails
        return rounding if tails is None else np.where(np.isnan(tails), rounding, 0.0)


def with_fixed_terms(solution: Solution, lp: LinearProgram, moved: LinearProgram) -> Solution:
    """A solution of `moved` as one of `lp`: columns that lost their entries get their prices."""
    is_moved = moved.matrix.T.row_lengths < lp.matrix.T.row_lengths
    if (conflict := solution.conflict) is not None:
        weights = lp.matrix.T.residual(np.zeros(lp.columns), conflict.row_weights)
        weights = np.where(is_moved, weights, conflict.bound_weights)
        return replace(solution, conflict=replace(conflict, bound_weights=weights))
    if solution.x is None or solution.y is None or solution.reduced_cost is None:
        return solution
    prices = lp.matrix.T.residual(lp.gradient(solution.x), solution.y)
    prices = np.where(np.abs(prices) > ROUNDING * lp.matrix.T.term_sizes(solution.y), prices, 0.0)
    return replace(solution, reduced_cost=np.where(is_moved, prices, solution.reduced_cost))


def without_cancelling_terms(lp: LinearProgram) -> LinearProgram:
    """A continuous problem with no tails, and no fixed terms that all but cancel a limit."""
    if np.count_nonzero(is_fixed := (lp.lower == lp.upper) & (lp.lower != 0)):
        matrix, is_fixed = lp.matrix, is_fixed & fixed_at_whole(lp)
        x = np.where(is_fixed, lp.lower, 0.0)
        limits = lp.row_lower, lp.row_upper
        rests = np.minimum(*(np.abs(matrix.residual(side, x)) for side in limits))
        others = matrix.keep_entries(~is_fixed[matrix.index]).largest_in_rows()
        is_cancelled = matrix.term_sizes(x) > CANCELLING * np.where(rests > 0, rests, others)
        if (is_cancelled & (others > 0)).any() or lp.tails is not None:
            return FixedTerms(lp, fixed_at_whole(lp)).lp_within(lp.lower, lp.upper)
    return lp if lp.tails is None else replace(lp, tails=None)


def usable_basis(moved: LinearProgram, basis: Positions | None) -> Positions | None:
    """None if it rests on a limit that a big M has moved far out: values of that size would drown
    the other rows.
    """
    if basis is None:
        return None
    sizes, rows = moved.matrix.largest_in_rows(), basis[moved.columns :]
    with np.errstate(all="ignore"):
        reach = np.stack((-moved.row_lower, moved.row_upper)) / np.where(sizes > 0, sizes, np.nan)
    resting = np.where(rows == Position.LOWER, reach[0], reach[1])[rows != Position.BASIC]
    needed = -reach.min(initial=0.0, where=reach < 0) or reach.min(initial=np.inf, where=reach > 0)
    return None if (resting > REMOTE * needed).any() else basis
