"""The LP that is left of a problem with its integers held, and the verdict on it."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.linalg.sparse.products import smallest_nonzero
from pyomo_surrogate.core.outcome import FarkasCertificate, Finding, Optimum, Positions
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.tolerances import (
    PENALTY_RATIO,
    ROUNDING,
    SOLUTION_TERM_SHARE,
    SOLUTION_TOLERANCE_SHARE,
    WIDENINGS,
)
from pyomo_surrogate.core.transforms.fixed_terms import FixedTerms, fixed_at_whole
from pyomo_surrogate.core.transforms.moved import usable_basis


class HeldLps:
    """Those of one problem. Their integers' terms are in the limits, so no big M excuses a miss."""

    def __init__(self, lp: Problem, context: Context) -> None:
        self._lp, self._terms = lp, FixedTerms(lp, lp.whole | fixed_at_whole(lp))
        self._context = context.inner("vertex")
        moved = self._terms.moved
        self._is_constant = moved.row_lengths == lp.matrix.row_lengths
        has_whole_entries = (
            moved.keep_entries(moved.value != np.round(moved.value)).row_lengths == 0
        )
        has_whole_limits = (lp.row_lower == np.round(lp.row_lower)) & (
            lp.row_upper == np.round(lp.row_upper)
        )
        self._is_exact = self._is_constant & has_whole_entries & has_whole_limits
        if lp.tails:
            self._is_exact &= lp.tails.are_whole()
        self._least_entries = moved.smallest_in_rows()
        self._is_penalty = ~lp.whole & _are_penalties(lp)
        # That of the last one that was solved.
        self.basis: Positions | None = None

    def within(self, lower: FloatArray, upper: FloatArray) -> Problem:
        """The one with these bounds. A row of integers alone loses a miss that is rounding."""
        lp = self._terms.lp_within(lower, upper)
        share = SOLUTION_TOLERANCE_SHARE * self._context.options.tolerance
        miss = np.maximum(lp.row_lower, -lp.row_upper)
        limit = np.abs(np.where(lp.row_lower > 0, self._lp.row_lower, self._lp.row_upper))
        limit = np.where(self._lp.has_tail | (limit == np.round(limit)), 0.0, limit)
        # Whole terms excuse no more than the least entry does, as in orders / M ≤ 1 − z.
        whole = np.minimum(self._terms.moved.term_sizes(lower), self._least_entries)
        terms = whole + self._terms.inexact.term_sizes(lower) + limit
        allowed = share * np.minimum(terms, 1.0) + ROUNDING * limit
        is_met = self._is_constant & ~self._is_exact & (miss <= allowed)
        return replace(
            lp,
            row_lower=np.where(is_met, np.minimum(lp.row_lower, 0.0), lp.row_lower),
            row_upper=np.where(is_met, np.maximum(lp.row_upper, 0.0), lp.row_upper),
        )

    def admits(self, held: Problem, x: FloatArray) -> bool:
        """Whether x, which is within the bounds, meets each row closely beside its own terms."""
        # A penalty off its bounds would turn a slight miss into a gain.
        if (self._is_penalty & (x != 0) & (held.lower < x) & (x < held.upper)).any():
            return False
        activity, terms = held.matrix @ x, held.matrix.term_sizes(x)
        misses = np.maximum(held.row_lower - activity, activity - held.row_upper)
        tolerance = self._context.options.tolerance
        small = np.minimum(np.minimum(held.matrix.largest_in_rows(), 1.0), terms)
        if (
            misses > SOLUTION_TOLERANCE_SHARE * tolerance * small + SOLUTION_TERM_SHARE * terms
        ).any():
            return False
        return Verifier(held).primal_error(x) <= tolerance

    def verdict(self, held: Problem, budget: Budget) -> Finding:
        """An optimum comes with its vertex."""
        found = self._broken_constant_row(held) or self._solve(held, budget)
        if not isinstance(found, FarkasCertificate):
            return found
        # Its weighted misses add up to 1, so this tells how much of the rounding would explain it.
        rounding = self._terms.rounding_at(held.lower)
        explained = np.abs(found.row_weights) @ rounding
        for share in WIDENINGS:
            if share * explained >= 1 and not isinstance(found, Optimum):
                lower, upper = held.row_lower - share * rounding, held.row_upper + share * rounding
                wider = replace(held, row_lower=lower, row_upper=upper)
                found = self._broken_constant_row(wider) or self._solve(wider, budget)
        return found

    def _solve(self, held: Problem, budget: Budget) -> Finding:
        context = replace(self._context, budget=budget)
        found = find_verdict(Verifier(held), context, basis=usable_basis(held, self.basis))
        if not isinstance(found, Optimum):
            return found
        self.basis = found.vertex.positions if found.vertex else self.basis
        return found if found.vertex else None

    def _broken_constant_row(self, held: Problem) -> FarkasCertificate | None:
        misses = np.where(self._is_constant, np.maximum(held.row_lower, -held.row_upper), 0.0)
        if not (misses > 0).any():
            return None
        row, weights = misses.argmax(), np.zeros(held.rows)
        weights[row] = (1.0 if held.row_lower[row] > 0 else -1.0) / misses[row]
        return FarkasCertificate(weights, np.zeros(held.columns))


def _are_penalties(lp: Problem) -> BoolArray:
    """The columns whose cost, or an entry, dwarfs the least one beside it."""
    matrix = lp.matrix
    is_huge = np.abs(matrix.value) >= PENALTY_RATIO * matrix.smallest_in_rows()[matrix.entry_rows]
    has_huge = np.bincount(matrix.index[is_huge], minlength=lp.columns) > 0
    return has_huge | (np.abs(lp.cost) >= PENALTY_RATIO * smallest_nonzero(lp.cost))
