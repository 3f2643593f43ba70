"""The steps of a restatement: big Ms at zero, an origin near the values, and ordinary units."""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.linalg.sparse.products import largest_finite, smallest_nonzero
from pyomo_surrogate.core.mip.presolve.restatement.big_m import without_cancellation
from pyomo_surrogate.core.mip.presolve.restatement.penalties import (
    with_penalties_in_cost,
    with_penalty_totals,
)
from pyomo_surrogate.core.mip.presolve.restatement.sizes import likely_sizes
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tolerances import CARRIED_SHARE
from pyomo_surrogate.core.transforms.fixed_terms import (
    FixedTerms,
    fixed_at_whole,
    inexact_terms,
    rounding_in_rests,
    with_singleton_rows,
)
from pyomo_surrogate.core.transforms.new_columns import NewColumns

# A problem stays as it is if its continuous values are likely to lie between these,
LEAST_SIZE, MOST_SIZE = 1e-2, 1e6
# and no integer's entry is this many times the rest of its row.
LARGE_RATIO = 1e5
# In the new units, the continuous values are about this large.
ORDINARY_SIZE = 16.0
# A column that must be further from zero than this is measured from there.
FAR_ORIGIN = 1e4


@dataclass(frozen=True, eq=False)
class Restatement:
    """A column of the old problem, or a new one, is origin + unit × that of `lp`."""

    lp: Problem
    new: tuple[NewColumns, ...]
    columns: int
    origin: FloatArray
    unit: FloatArray

    def restore(self, x: FloatArray) -> FloatArray:
        return (self.origin + self.unit * x)[: self.columns]

    def restrict(self, x: FloatArray) -> FloatArray:
        for each in self.new:
            x = np.append(x, each.at(x))
        return (x - self.origin) / self.unit


def restate(lp: Problem, unmoved: list[int], context: Context) -> Restatement | None:
    """None if the problem is fit to search as it is. The `unmoved` columns keep their zero."""
    totalled, totals = with_penalty_totals(with_penalties_in_cost(lp), context)
    is_exact = lp.tails is not None or totalled is not lp
    if not is_exact and _has_ordinary_numbers(lp):
        return None
    rewritten, new = without_cancellation(totalled)
    origin = _origin(rewritten)
    origin[unmoved] = 0.0
    shifted, rounding = _measured_from(rewritten, origin)
    rounding[: totalled.rows] += _cancelled_rounding(totalled, rewritten, new)
    sizes = likely_sizes(shifted)
    unit = _powers_of_two(np.nan_to_num(sizes / ORDINARY_SIZE, nan=1.0))
    factors = _row_factors(shifted, unit)
    scaled = _in_units(shifted, unit, factors)
    is_awkward = (
        is_exact
        or (np.abs(origin) > MOST_SIZE).any()
        or ((sizes < LEAST_SIZE) | (sizes > MOST_SIZE)).any()
        or (factors * np.nan_to_num(sizes, nan=1.0).min(initial=1.0) > 1 / LEAST_SIZE).any()
        or (scaled.matrix.largest_in_rows() > LARGE_RATIO * ordinary_terms(scaled)).any()
    )
    return (
        Restatement(_widened(scaled, rounding * factors), totals + new, lp.columns, origin, unit)
        if is_awkward
        else None
    )


def ordinary_terms(lp: Problem) -> FloatArray:
    """For each row of a restated problem, the size of its terms that are no big M."""
    matrix = lp.matrix
    continuous = matrix.keep_entries(~lp.whole[matrix.index]).largest_in_rows()
    is_pure = (continuous == 0) & (matrix.row_lengths > 0)
    # Whole quantities keep their units, and are as large as the demands on them.
    demands = np.maximum(lp.row_lower, -lp.row_upper)[is_pure] / matrix.largest_in_rows()[is_pure]
    whole = matrix.smallest_in_rows() * demands.max(initial=1.0)
    limit = np.minimum(np.abs(lp.row_lower), np.abs(lp.row_upper))
    return np.maximum(np.where(is_pure, whole, ORDINARY_SIZE * continuous), limit)


def _has_ordinary_numbers(lp: Problem) -> bool:
    data = lp.matrix.value, *lp.bounds
    smallest, largest = min(*map(smallest_nonzero, data), 1.0), max(map(largest_finite, data))
    return smallest >= LEAST_SIZE and largest <= LARGE_RATIO * smallest


def _origin(lp: Problem) -> FloatArray:
    """Whole numbers, so that moving there is exact. Rows of one entry count as bounds."""
    nearest = np.trunc(np.clip(0.0, *with_singleton_rows(lp)))
    return np.where(
        fixed_at_whole(lp), lp.lower, np.where(np.abs(nearest) > FAR_ORIGIN, nearest, 0.0)
    )


def _measured_from(lp: Problem, origin: FloatArray) -> tuple[Problem, FloatArray]:
    """Also return what the data leave unsure in each new limit."""
    terms = FixedTerms(lp, origin != 0)
    row_lower, row_upper = terms.limits_at(origin)
    shifted = replace(
        lp,
        matrix=lp.matrix.keep_entries(
            ((lp.lower != origin) | (lp.upper != origin))[lp.matrix.index]
        ),
        lower=lp.lower - origin,
        upper=lp.upper - origin,
        row_lower=row_lower,
        row_upper=row_upper,
        offset=lp.objective(origin),
        tails=None,
    )
    return shifted, terms.rounding_at(origin)


def _cancelled_rounding(lp: Problem, rewritten: Problem, new: tuple[NewColumns, ...]) -> FloatArray:
    """What the data leave unsure in the limits from which the new integers took their constants."""
    constants = np.concatenate((np.zeros(lp.columns), *(each.constants for each in new)))
    rests = np.minimum(np.abs(rewritten.row_lower), np.abs(rewritten.row_upper))[: lp.rows]
    return rounding_in_rests(lp, inexact_terms(rewritten.matrix, constants)[: lp.rows], rests)


def _row_factors(lp: Problem, unit: FloatArray) -> FloatArray:
    """They bring a row's largest continuous entry to 1, or raise small data of integers alone."""
    matrix = lp.matrix.scaled(np.ones(lp.rows), unit)
    continuous = matrix.keep_entries(~lp.whole[matrix.index]).largest_in_rows()
    largest, smallest = matrix.largest_in_rows(), matrix.smallest_in_rows()
    limit = np.minimum(np.abs(lp.row_lower), np.abs(lp.row_upper))
    # Beside a limit of zero, or nearly, the small terms decide: y ≥ (a + b) / M.
    is_decisive = LARGE_RATIO * limit < largest
    small = np.where(
        is_decisive, np.where(limit > 0, np.minimum(smallest, limit), smallest), largest
    )
    sizes = np.where(continuous > 0, continuous, np.where(small < LEAST_SIZE, small, 1.0))
    return 1 / _powers_of_two(np.where(sizes > 0, sizes, 1.0))


def _in_units(lp: Problem, unit: FloatArray, factors: FloatArray) -> Problem:
    units = np.append(unit, 1 / factors)
    lower, upper = lp.bounds
    matrix = lp.matrix.scaled(factors, unit)
    return lp.with_bounds(lower / units, upper / units, matrix=matrix, cost=lp.cost * unit)


def _widened(lp: Problem, rounding: FloatArray) -> Problem:
    """By the rounding that later steps do not allow for."""
    limit = np.minimum(np.abs(lp.row_lower), np.abs(lp.row_upper))
    rounding = np.where(rounding > CARRIED_SHARE * limit, rounding, 0.0)
    return replace(lp, row_lower=lp.row_lower - rounding, row_upper=lp.row_upper + rounding)


def _powers_of_two(sizes: FloatArray) -> FloatArray:
    return np.exp2(np.round(np.log2(sizes)))
