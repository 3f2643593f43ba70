"""The terms of fixed columns, moved into the rows' limits without rounding.

A row is judged beside its limit. In x ≥ 100 − M (1 − z) that limit is about M, and would excuse a
share of M. With z = 1 moved over, the row reads x ≥ 100.
"""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.products import largest_finite
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tolerances import LESSER_TERMS, ROUNDING

# An entry this many times the least of its row may be a big M.
BIG_M_RATIO = 1e4
# A number with more bits than these has been rounded, as 0.1 has. 1e18 has just so many.
EXACT_BITS = 42
# A larger rest may be meant, as 0.5 is, and so may this share of an entry in a row over its M.
LARGEST_RESIDUE, ENTRY_SHARE = 2.0**-5, 1e-7
# The share of its rest by which a row with a big M may be widened, which is within any tolerance.
REST_SHARE = 1e-9


def fixed_at_whole(lp: Problem) -> BoolArray:
    """The columns that are fixed at whole numbers, as an integer variable is by its user."""
    return (lp.lower == lp.upper) & (lp.lower == np.rint(lp.lower))


def behind_big_m(lp: Problem) -> BoolArray:
    """The continuous columns that may be switches: with whole bounds, and an entry like a big M."""
    matrix = lp.matrix
    if largest_finite(matrix.value) < BIG_M_RATIO * matrix.smallest_entry:
        return np.zeros(lp.columns, bool)
    is_big = np.abs(matrix.value) >= BIG_M_RATIO * matrix.smallest_in_rows()[matrix.entry_rows]
    has_big = np.bincount(matrix.index[is_big], minlength=lp.columns) > 0
    has_whole_bounds = (lp.lower == np.rint(lp.lower)) & (lp.upper == np.rint(lp.upper))
    return has_big & has_whole_bounds & (lp.lower < lp.upper) & ~lp.whole


def inexact_terms(matrix: SparseMatrix, x: FloatArray) -> FloatArray:
    """|A| |x| without the products of whole numbers, so that no big M counts as rounding."""
    is_exact = (matrix.value == np.rint(matrix.value)) & (x == np.rint(x))[matrix.index]
    return matrix.keep_entries(~is_exact).term_sizes(x)


def is_rounded(values: FloatArray) -> BoolArray:
    digits = np.ldexp(np.frexp(values)[0], EXACT_BITS)
    return (digits != np.rint(digits)) & (values != np.rint(values))


def without_residues(
    lp: Problem, rests: FloatArray, terms: FloatArray, known: FloatArray | float
) -> FloatArray:
    """With zero for what 19 × 0.2 leaves of 3.8. `terms` are the sizes of those that are rounded.

    Such a rest has few bits, which tells it from the 1e-7 that is meant in x ≥ 1e-7 − M (1 − z).
    A rest within the rounding that is `known` from the tails needs no such sign.
    """
    limits = np.abs((lp.row_lower, lp.row_upper))
    own = ROUNDING * np.where(is_rounded(limits), limits, 0.0).max(axis=0)
    terms = np.where(lp.has_tail, np.minimum(terms, LESSER_TERMS), terms)
    doubts = ROUNDING * terms + np.minimum(own, ENTRY_SHARE * lp.matrix.smallest_in_rows())
    is_slight = np.abs(rests) <= np.minimum(doubts, LARGEST_RESIDUE)
    is_known = np.abs(rests) <= np.minimum(known, LARGEST_RESIDUE)
    return np.where(is_known | (is_slight & ~is_rounded(rests)), 0.0, rests)


def rounding_in_rests(lp: Problem, terms: FloatArray, rests: FloatArray) -> FloatArray:
    """From the sizes of the inexact terms. Beside a big M, at most a slight share of the rest."""
    limits = np.abs((lp.row_lower, lp.row_upper))
    rounding = ROUNDING * (terms + np.where(limits == np.rint(limits), 0.0, limits).max(axis=0))
    return np.where(lp.has_tail, np.minimum(rounding, REST_SHARE * rests), rounding)


class FixedTerms:
    """For these columns of a problem, at any whole values. The columns stay, with no entries."""

    def __init__(self, lp: Problem, is_fixed: BoolArray) -> None:
        matrix, is_moved = lp.matrix, is_fixed[lp.matrix.index]
        self._lp, self._is_fixed = lp, is_fixed
        self.moved, self._rest = matrix.keep_entries(is_moved), matrix.keep_entries(~is_moved)
        value = self.moved.value
        self.inexact = self.moved.keep_entries(value != np.rint(value))
        self._rounded = self.inexact.keep_entries(is_rounded(self.inexact.value))

    def lp_within(self, lower: FloatArray, upper: FloatArray) -> Problem:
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
        """What the terms leave of the rows' limits. A rest that is rounding is zero."""
        lp, x = self._lp, np.where(self._is_fixed, x, 0.0)
        rests = np.stack(lp.limits_less(self.moved, x))
        rests[np.abs(rests) <= ROUNDING * self.inexact.term_sizes(x) * ~lp.has_tail] = 0.0
        if ((rests != 0) & (np.abs(rests) <= LARGEST_RESIDUE)).any():
            rests = without_residues(lp, rests, self._rounded.term_sizes(x), self._known_at(x))
        return rests[0], rests[1]

    def rounding_at(self, x: FloatArray) -> FloatArray:
        """What data such as 0.1 leave unsure in each limit."""
        lp, rests = self._lp, np.abs(self.limits_at(x)).min(axis=0)
        return rounding_in_rests(lp, self.inexact.term_sizes(x), rests) + self._known_at(x)

    def _known_at(self, x: FloatArray) -> FloatArray | float:
        tails = self._lp.tails
        return tails.rounding_at(np.where(self._is_fixed, x, 0.0)) if tails else 0.0


def with_singleton_rows(lp: Problem) -> tuple[FloatArray, FloatArray]:
    """The columns' bounds, tightened by the rows of one entry."""
    matrix, lower, upper = lp.matrix, lp.lower.copy(), lp.upper.copy()
    rows = np.flatnonzero(matrix.row_lengths == 1)
    columns, entries = matrix.index[matrix.start[rows]], matrix.value[matrix.start[rows]]
    least, most = np.sort([lp.row_lower[rows] / entries, lp.row_upper[rows] / entries], axis=0)
    np.maximum.at(lower, columns, least)
    np.minimum.at(upper, columns, most)
    return lower, upper
