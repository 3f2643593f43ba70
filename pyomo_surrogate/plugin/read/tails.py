"""Read again, without rounding, the constraints in which a big M swallows the constant.

As floats, `x >= 100 - 1e18 * (1 - z)` has the limit −1e18, give or take 64. So the constraint is
evaluated in fractions at integers that cancel its M, and the row's tail makes up the difference.
"""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.sparse.products import largest_finite
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.proof.fixed_terms import fixed_at_whole
from pyomo_surrogate.plugin.read.nodes import Kind, as_float, held_by, is_constant, kind_of
from pyomo_surrogate.plugin.read.relations import sides

# An integer's term is big from this many times the least entry of its row, and so is a limit from
# this many times what those terms leave of it.
BIG = 1e3
# From this ratio on, a constant can vanish without a trace in the limit.
TRACELESS = 1e7
# From this size on, the rounding of a decimal constant would count beside ordinary terms.
LARGE_DECIMAL = 1e4

Exact = int | Fraction


def with_tails(
    lp: LinearProgram, constraints: list[Any], variables: list[Any]
) -> tuple[LinearProgram, FloatArray | None]:
    """Also return the bound of each constraint that was read again, and NaN for the others."""
    matrix = lp.matrix
    largest = max(map(largest_finite, (matrix.value, lp.row_lower, lp.row_upper)))
    if (
        largest < BIG * matrix.smallest_entry
        or not (is_whole := lp.whole | fixed_at_whole(lp)).any()
    ):
        return lp, None
    resting = np.where(is_whole | (lp.lower == lp.upper), np.clip(0.0, lp.lower, lp.upper), 0.0)
    least = matrix.smallest_in_rows()
    reach = np.maximum(np.abs(resting), 1.0)[matrix.index]
    is_big = is_whole[matrix.index] & (
        np.abs(matrix.value) * reach >= BIG * least[matrix.entry_rows]
    )
    limits = np.where(lp.row_upper < np.inf, lp.row_upper, lp.row_lower)
    ratios = (
        replace(matrix, value=matrix.value * reach).keep_entries(is_big).largest_in_rows() / least
    )
    has_one_limit = (np.isinf(lp.row_lower) != np.isinf(lp.row_upper)) | (
        lp.row_lower == lp.row_upper
    )
    # An ordinary limit that is whole has lost nothing.
    is_suspect = (ratios >= TRACELESS) | ((ratios > 0) & (limits != np.round(limits)))
    tails, bounds = np.full((2, lp.rows), np.nan)
    for i in np.flatnonzero(has_one_limit & is_suspect).tolist():
        entries = slice(matrix.start[i], matrix.start[i + 1])
        columns, values, limit = matrix.index[entries], matrix.value[entries], limits[i]
        x, left = _cancelling_point(lp, columns, values, is_big[entries], resting[columns], limit)
        has_cancelled = BIG * abs(left) <= max(abs(limit), np.abs(values * x).max())
        if has_cancelled or (ratios[i] >= TRACELESS and abs(limit) < np.abs(values).max() / BIG):
            point = {id(variables[j]): _exact(each) for j, each in zip(columns, x, strict=True)}
            with suppress(ArithmeticError, ValueError, RecursionError):
                low, body, high = sides(constraints[i])
                bound = _value(high if lp.row_upper[i] < np.inf else low, point)
                room = bound - _value(body, point)
                exact = room + sum(
                    Fraction(a) * _exact(b) for a, b in zip(values, x, strict=True) if b
                )
                limits[i], bounds[i] = float(exact), float(bound)
                tails[i] = exact - Fraction(limits[i]) if has_cancelled else np.nan
    if not (is_read := ~np.isnan(bounds)).any():
        return lp, None
    lp = replace(
        lp,
        row_lower=np.where(is_read & (lp.row_lower > -np.inf), limits, lp.row_lower),
        row_upper=np.where(is_read & (lp.row_upper < np.inf), limits, lp.row_upper),
        tails=None if np.isnan(tails).all() else tails,
    )
    return lp, bounds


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


def _value(node: Any, point: dict[int, Exact]) -> Exact:
    """Raise ValueError for what is linear only in some unusual way."""
    match kind_of(node):
        case Kind.NUMBER:
            return _exact(node)
        case Kind.VARIABLE:
            known = point.get(id(node))
            return (_exact(node.value) if node.fixed else 0) if known is None else known
        case Kind.PARAM:
            return _value(held_by(node), point)
        case Kind.SUM | Kind.OPEN_SUM | Kind.NAMED:
            return sum(_value(each, point) for each in node.args)
        case Kind.PRODUCT:
            return _value(node.args[0], point) * _value(node.args[1], point)
        case Kind.QUOTIENT:
            return Fraction(_value(node.args[0], point)) / _value(node.args[1], point)
        case Kind.NEGATION:
            return -_value(node.args[0], point)
        case Kind.CHOICE:
            return _value(node.args[1 if _value(node.args[0], point) else 2], point)
    if is_constant(node) or node.is_fixed():
        return _exact(as_float(node))
    raise ValueError


def _exact(number: Any) -> Exact:
    if isinstance(number, Integral):
        return int(number)
    if (number := as_float(number)).is_integer():
        return int(number)
    # A script that works out 0.1 − 1e9 means that decimal.
    decimal = f"{number:.15g}" if abs(number) >= LARGE_DECIMAL else "nan"
    return Fraction(decimal if float(decimal) == number else number)
