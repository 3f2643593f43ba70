"""Read again, without rounding, the constraints in which a big M swallows smaller numbers.

As floats, `x >= 100 - 1e18 * (1 - z)` has the limit −1e18, give or take 64. So the constraint is
expanded in fractions, and the row's tails make up the difference.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.products import largest_finite, smallest_nonzero
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tails import Tails
from pyomo_surrogate.core.transforms.fixed_terms import (
    behind_big_m,
    fixed_at_whole,
)
from pyomo_surrogate.model.expressions.exact import Exact, ExactReader, ExactSum
from pyomo_surrogate.model.expressions.relations import sides
from pyomo_surrogate.model.rounding import rounding_of

# An integer's term is big from this many times the least number of its row, and so is a limit from
# this many times what those terms leave of it.
BIG = 1e3
# Without integers no rounding costs a whole unit, and a lesser term's is within the tolerance.
BIG_IN_LP = 1e6
# From this ratio on, even a whole limit may have been rounded.
HUGE = 1e7
# A tail is too coarse for the least number of its row from this many times that number.
COARSE = 1e6


class Term(NamedTuple):
    """An entry of a row, with its column's value and the bounds within which that may move."""

    column: int
    entry: float
    at: float
    lower: float
    upper: float


def with_tails(
    lp: Problem, constraints: list[Any], variables: list[Any], swallowed: FloatArray
) -> tuple[Problem, FloatArray | None]:
    """Also return each constraint's two bounds where they were read again, and else NaN.

    `swallowed` has for each row the least number that lost digits to a larger one, or else inf.
    """
    if not _may_have_big_m(lp, swallowed):
        return lp, None
    matrix, is_declared = lp.matrix, lp.whole | fixed_at_whole(lp)
    is_whole = is_declared | behind_big_m(lp)
    resting = np.where(is_whole | (lp.lower == lp.upper), np.clip(0.0, lp.lower, lp.upper), 0.0)
    sizes = np.abs(matrix.value) * np.maximum(np.abs(resting), 1.0)[matrix.index]
    least = np.minimum(matrix.smallest_in_rows(), swallowed)
    big = BIG if lp.is_discrete else BIG_IN_LP
    is_big = is_whole[matrix.index] & (sizes >= big * least[matrix.entry_rows])
    if not is_big.any():
        return lp, None
    limits = np.column_stack((lp.row_lower, lp.row_upper))
    ratios = replace(matrix, value=sizes).keep_entries(is_big).largest_in_rows() / least
    is_suspect = (ratios >= HUGE)[:, None] | (limits != limits.round())
    # A balance of continuous terms has lost nothing, however tiny its least entry.
    has_integer = matrix.keep_entries(is_big & is_declared[matrix.index]).row_lengths > 0
    is_suspect &= (limits != 0) | has_integer[:, None]
    is_suspect |= (swallowed < np.inf)[:, None]
    is_suspect &= np.isfinite(limits) & (ratios > 0)[:, None]
    if not is_suspect.any():
        return lp, None

    # The other columns are zero at every point that is tried.
    counts = is_big | (resting != 0)[matrix.index]
    kept, largest = matrix.keep_entries(counts), matrix.largest_in_rows()
    columns, starts = kept.index, resting[kept.index]
    ends = np.where(
        is_big[counts], (np.ceil(lp.lower[columns]), np.floor(lp.upper[columns])), starts
    )
    terms = list(map(Term, columns.tolist(), kept.value.tolist(), starts.tolist(), *ends.tolist()))
    tails, bounds = np.full((2, *limits.shape), np.nan)
    # Two Ms may cancel each other, as in M (y − z).
    is_huge = (ratios >= HUGE) | (swallowed < np.inf)
    entry_tails: dict[tuple[int, int], float] = {}
    slopes: dict[tuple[int, int], float] = {}
    rounding = np.full(lp.rows, np.nan)
    reader = ExactReader({id(variables[j]) for j in np.unique(columns).tolist()})
    for i, side in np.argwhere(is_suspect).tolist():
        limit, own = float(limits[i, side]), terms[kept.start[i] : kept.start[i + 1]]
        can_cancel = (len(own) > 1 and is_huge[i]) or _can_cancel(own, limit)
        # Or the M has cancelled within the limit, as in `x + 0.005 + M * (1 - z) <= M`.
        if not (can_cancel or BIG * abs(limit) < largest[i]):
            continue
        parts = sides(constraints[i])
        bound, body = reader.read(parts[2 * side]), reader.read(parts[1])
        exact, lost = bound.value - body.constant, {}
        for term in own:
            tail = body.terms.get(id(variables[term.column]), 0) - _exact(term.entry)
            if can_cancel and abs(term.entry) >= BIG * least[i]:
                lost[term] = tail
            elif tail:
                exact -= tail * _exact(term.at)
        if can_cancel:
            (both := ExactSum()).add(body, 1)
            both.add(bound, -1)
            ranges = {id(variables[term.column]): term[3:] for term in own}
            constant, by_id = rounding_of(both.factors, ranges, BIG * least[i])
            rounding[i] = np.fmax(rounding[i], constant)
            slopes |= {(i, term.column): by_id[id(variables[term.column])] for term in own}
        if any(abs(tail) > COARSE * least[i] for tail in lost.values()):
            exact = _with_rounded_ms(exact, lost)
        limits[i, side], bounds[i, side] = float(exact), float(bound.value)
        tails[i, side] = exact - _exact(float(exact)) if can_cancel else np.nan
        entry_tails |= {(i, term.column): float(tail) for term, tail in lost.items()}
    if np.isnan(bounds).all():
        return lp, None
    row_lower, row_upper = limits.T.copy()
    lp = replace(lp, row_lower=row_lower, row_upper=row_upper)
    if np.isnan(tails).all():
        return lp, bounds
    entries, per_unit = (_as_matrix(each, matrix.shape) for each in (entry_tails, slopes))
    return replace(lp, tails=Tails(tails, entries, np.nan_to_num(rounding), per_unit)), bounds


def _as_matrix(values: dict[tuple[int, int], float], shape: tuple[int, int]) -> SparseMatrix:
    rows, columns = np.array(list(values), int).reshape(-1, 2).T
    return SparseMatrix.from_entries(rows, columns, list(values.values()), shape)


def _exact(number: float) -> Exact:
    return int(number) if number.is_integer() else Fraction(number)


def _with_rounded_ms(limit: Exact, tails: dict[Term, Exact]) -> Exact:
    """Take each M as its float, where what 60 × 1e30 rounds away would swallow numbers in turn.

    The row stays the same where its Ms cancel. This changes `tails`, and returns the new limit.
    """
    left, point = limit, {}
    for term in sorted(tails, key=lambda term: -abs(term.entry)):
        entry = _exact(term.entry) + tails[term]
        point[term] = int(min(max(round(Fraction(left) / entry), term.lower), term.upper))
        left -= entry * point[term]
    shares: dict[float, Exact] = {}
    for term in tails:
        shares.setdefault(abs(term.entry), Fraction(tails[term]) / _exact(term.entry))
    # Ms of several sizes could also cancel at other points, unless each is at an end.
    if len(shares) == 1 or all(point[term] in (term.lower, term.upper) for term in tails):
        for term in tails:
            rounding = shares[abs(term.entry)] * _exact(term.entry)
            tails[term] -= rounding
            limit -= rounding * point[term]
    return limit


def _may_have_big_m(lp: Problem, swallowed: FloatArray) -> bool:
    if smallest_nonzero(swallowed) < np.inf:
        return True
    largest = max(map(largest_finite, (lp.matrix.value, lp.row_lower, lp.row_upper)))
    if largest < (BIG if lp.is_discrete else BIG_IN_LP) * lp.matrix.smallest_entry:
        return False
    return lp.integer is not None or bool(fixed_at_whole(lp).any())


def _can_cancel(terms: list[Term], limit: float) -> bool:
    """Whether the terms can leave next to nothing of the limit."""
    left, largest = limit - math.fsum(term.entry * term.at for term in terms), abs(limit)
    for term in sorted(terms, key=lambda term: -abs(term.entry)):
        at = min(max(term.at + round(left / term.entry), term.lower), term.upper)
        left, largest = left - term.entry * (at - term.at), max(largest, abs(term.entry * at))
    return BIG * abs(left) <= largest
