"""Read again, without rounding, the constraints in which a big M swallows the constant.

As floats, `x >= 100 - 1e18 * (1 - z)` has the limit −1e18, give or take 64. So the constraint is
evaluated in fractions at integers that cancel its M, and the row's tail makes up the difference.
"""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.sparse.products import largest_finite
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.proof.fixed_terms import behind_big_m, fixed_at_whole
from pyomo_surrogate.plugin.read.exact import UNREADABLE, exact_number, exact_value
from pyomo_surrogate.plugin.read.relations import sides

# An integer's term is big from this many times the least entry of its row, and so is a limit from
# this many times what those terms leave of it.
BIG = 1e3
# From this ratio on, a constant can vanish without a trace in the limit.
TRACELESS = 1e7


def with_tails(
    lp: LinearProgram, constraints: list[Any], variables: list[Any]
) -> tuple[LinearProgram, FloatArray | None]:
    """Also return each constraint's two bounds where they were read again, and else NaN."""
    matrix = lp.matrix
    largest = max(map(largest_finite, (matrix.value, lp.row_lower, lp.row_upper)))
    if (
        largest < BIG * matrix.smallest_entry
        or not (is_whole := lp.whole | fixed_at_whole(lp)).any()
    ):
        return lp, None
    is_declared, is_whole = is_whole, is_whole | behind_big_m(lp)
    resting = np.where(is_whole | (lp.lower == lp.upper), np.clip(0.0, lp.lower, lp.upper), 0.0)
    sizes = np.abs(matrix.value) * np.maximum(np.abs(resting), 1.0)[matrix.index]
    least = matrix.smallest_in_rows()
    is_big = is_whole[matrix.index] & (sizes >= BIG * least[matrix.entry_rows])
    ratios = replace(matrix, value=sizes).keep_entries(is_big).largest_in_rows() / least
    limits = np.column_stack((lp.row_lower, lp.row_upper))
    # An ordinary limit that is whole has lost nothing.
    is_suspect = (ratios >= TRACELESS)[:, None] | (
        (ratios > 0)[:, None] & (limits != limits.round())
    )
    # Nor has a balance of continuous terms of ordinary size, however tiny its least entry.
    may_cancel = is_big & (is_declared[matrix.index] | (sizes >= BIG))
    is_suspect &= (limits != 0) | (matrix.keep_entries(may_cancel).row_lengths > 0)[:, None]
    tails, bounds = np.full((2, *limits.shape), np.nan)
    for i, side in np.argwhere(is_suspect & np.isfinite(limits)).tolist():
        entries, limit = slice(matrix.start[i], matrix.start[i + 1]), limits[i, side]
        columns, values = matrix.index[entries], matrix.value[entries]
        x, left = _cancelling_point(lp, columns, values, is_big[entries], resting[columns], limit)
        has_cancelled = BIG * abs(left) <= max(abs(limit), np.abs(values * x).max())
        # Or the M has cancelled within the limit, as in `x + 0.005 + M * (1 - z) <= M`.
        if has_cancelled or BIG * abs(limit) < np.abs(values).max():
            point = {id(variables[j]): exact_number(at) for j, at in zip(columns, x, strict=True)}
            terms = sum(
                Fraction(a) * exact_number(at) for a, at in zip(values, x, strict=True) if at
            )
            with suppress(*UNREADABLE):
                parts = sides(constraints[i])
                bound = exact_value(parts[2 * side], point)
                exact = bound - exact_value(parts[1], point) + terms
                limits[i, side], bounds[i, side] = float(exact), float(bound)
                tails[i, side] = exact - Fraction(limits[i, side]) if has_cancelled else np.nan
    if np.isnan(bounds).all():
        return lp, None
    row_lower, row_upper = limits.T.copy()
    kept = None if np.isnan(tails).all() else tails
    return replace(lp, row_lower=row_lower, row_upper=row_upper, tails=kept), bounds


def _cancelling_point(
    lp: LinearProgram,
    columns: np.ndarray,
    values: FloatArray,
    is_big: BoolArray,
    resting: FloatArray,
    limit: float,
) -> tuple[FloatArray, float]:
    """Values of a row's columns whose terms come near its limit, and what they leave of it."""
    x, left = resting.copy(), limit - math.fsum(values * resting)
    for k in sorted(np.flatnonzero(is_big), key=lambda k: -abs(values[k])):
        wanted = x[k] + round(left / values[k])
        new = min(max(wanted, np.ceil(lp.lower[columns[k]])), np.floor(lp.upper[columns[k]]))
        x[k], left = new, left - values[k] * (new - x[k])
    return x, left
