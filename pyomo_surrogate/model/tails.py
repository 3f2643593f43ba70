"""Read again, without rounding, the constraints in which a big M swallows the constant.

As floats, `x >= 100 - 1e18 * (1 - z)` has the limit −1e18, give or take 64. So the constraint is
evaluated in fractions at integers that cancel its M, and the row's tail makes up the difference.
"""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse.products import largest_finite
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.transforms.fixed_terms import behind_big_m, fixed_at_whole
from pyomo_surrogate.model.expressions.exact import UNREADABLE, Exact, exact_number, exact_value
from pyomo_surrogate.model.expressions.relations import sides

# An integer's term is big from this many times the least entry of its row, and so is a limit from
# this many times what those terms leave of it.
BIG = 1e3
# From this ratio on, a constant can vanish without a trace in the limit.
TRACELESS = 1e7


class Term(NamedTuple):
    """An entry of a row, with its column's value and the bounds within which that may move."""

    column: int
    entry: float
    at: float
    lower: float
    upper: float


def with_tails(
    lp: Problem, constraints: list[Any], variables: list[Any]
) -> tuple[Problem, FloatArray | None]:
    """Also return each constraint's two bounds where they were read again, and else NaN."""
    if not _may_have_big_m(lp):
        return lp, None
    matrix, is_declared = lp.matrix, lp.whole | fixed_at_whole(lp)
    is_whole = is_declared | behind_big_m(lp)
    resting = np.where(is_whole | (lp.lower == lp.upper), np.clip(0.0, lp.lower, lp.upper), 0.0)
    sizes = np.abs(matrix.value) * np.maximum(np.abs(resting), 1.0)[matrix.index]
    least = matrix.smallest_in_rows()
    is_big = is_whole[matrix.index] & (sizes >= BIG * least[matrix.entry_rows])
    if not is_big.any():
        return lp, None
    ratios = replace(matrix, value=sizes).keep_entries(is_big).largest_in_rows() / least
    limits = np.column_stack((lp.row_lower, lp.row_upper))
    # An ordinary limit that is whole has lost nothing.
    is_suspect = (ratios >= TRACELESS)[:, None] | (
        (ratios > 0)[:, None] & (limits != limits.round())
    )
    # Nor has a balance of continuous terms of ordinary size, however tiny its least entry.
    may_cancel = is_big & (is_declared[matrix.index] | (sizes >= BIG))
    is_suspect &= (limits != 0) | (matrix.keep_entries(may_cancel).row_lengths > 0)[:, None]
    if not (suspects := np.argwhere(is_suspect & np.isfinite(limits)).tolist()):
        return lp, None

    # The other columns are unfixed, and zero at every point that is tried.
    counts = is_big | ((resting != 0) | (lp.lower == lp.upper))[matrix.index]
    kept, largest = matrix.keep_entries(counts), matrix.largest_in_rows()
    columns, at = kept.index, resting[kept.index]
    lower, upper = np.where(
        is_big[counts], (np.ceil(lp.lower[columns]), np.floor(lp.upper[columns])), at
    )
    terms = list(map(Term, *(each.tolist() for each in (columns, kept.value, at, lower, upper))))
    tails, bounds = np.full((2, *limits.shape), np.nan)
    for i, side in suspects:
        limit = float(limits[i, side])
        point, left = _cancelling_point(terms[kept.start[i] : kept.start[i + 1]], limit)
        has_cancelled = BIG * abs(left) <= max([abs(limit), *(abs(t.entry * t.at) for t in point)])
        # Or the M has cancelled within the limit, as in `x + 0.005 + M * (1 - z) <= M`.
        if has_cancelled or BIG * abs(limit) < largest[i]:
            with suppress(*UNREADABLE):
                bound, exact = _exact_side(constraints[i], side, point, variables)
                limits[i, side], bounds[i, side] = float(exact), float(bound)
                tails[i, side] = exact - Fraction(float(exact)) if has_cancelled else np.nan
    if np.isnan(bounds).all():
        return lp, None
    row_lower, row_upper = limits.T.copy()
    known = None if np.isnan(tails).all() else tails
    return replace(lp, row_lower=row_lower, row_upper=row_upper, tails=known), bounds


def _may_have_big_m(lp: Problem) -> bool:
    if lp.integer is None and not np.count_nonzero(fixed_at_whole(lp)):
        return False
    largest = max(map(largest_finite, (lp.matrix.value, lp.row_lower, lp.row_upper)))
    return largest >= BIG * lp.matrix.smallest_entry


def _cancelling_point(terms: list[Term], limit: float) -> tuple[list[Term], float]:
    """The terms at values that bring a row near its limit, and what they leave of it."""
    point, left = [], limit - math.fsum(term.entry * term.at for term in terms)
    for term in sorted(terms, key=lambda term: -abs(term.entry)):
        at = min(max(term.at + round(left / term.entry), term.lower), term.upper)
        left -= term.entry * (at - term.at)
        point.append(term if at == term.at else term._replace(at=at))
    return point, left


def _exact_side(
    constraint: Any, side: int, point: list[Term], variables: list[Any]
) -> tuple[Exact, Exact]:
    """The constraint's bound, and the limit with which its row misses that alike at the point."""
    values = {id(variables[term.column]): exact_number(term.at) if term.at else 0 for term in point}
    activity = sum(Fraction(term.entry) * exact_number(term.at) for term in point if term.at)
    parts = sides(constraint)
    bound = exact_value(parts[2 * side], values)
    return bound, bound - exact_value(parts[1], values) + activity
