"""The bounds and limits of a discrete problem as its author means them.

Beside integers the least miss can cost a whole unit, so rounding in the data must go before the
search: 0.29 × 100 is 29, and a demand of 0.1 + 0.2 − 0.3 opens no plant.
"""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse.products import smallest_nonzero
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.noise import is_short
from pyomo_surrogate.core.tolerances import (
    BOUND_AMOUNT,
    BOUND_SHARE,
    LEAST_NOISE,
    MOST_NOISE,
    NEAR,
    WHOLE_SLACK,
)


def with_whole_bounds(lp: Problem) -> Problem:
    lower = np.where(lp.whole, 0.0 - _floors(-lp.lower), lp.lower)
    return replace(lp, lower=lower, upper=np.where(lp.whole, _floors(lp.upper), lp.upper))


def without_rounded_zeros(lp: Problem) -> Problem:
    """`lp` itself if no bound or limit looks like what rounding leaves of a zero."""
    if min(map(smallest_nonzero, lp.bounds)) >= MOST_NOISE:
        return lp
    matrix, bounds = lp.matrix, np.stack(lp.bounds)
    least = np.minimum(matrix.smallest_in_rows(), 1.0)
    sizes = np.abs(bounds) / np.append(np.ones(lp.columns), least)
    is_continuous = np.append(~lp.whole, matrix.term_sizes((~lp.whole).astype(float)) > 0)
    # Where all the quantities are slight, they are only in a small unit.
    has_ordinary = (is_continuous & (sizes > NEAR) & (sizes < np.inf)).any()
    # Beside integers alone it may be the d / M of y ≥ d / M. A difference leaves one or two bits.
    is_difference = np.isin(np.frexp(np.abs(bounds))[0], (0.5, 0.75))
    is_noise = np.where(is_continuous, has_ordinary, is_difference) & ~is_short(np.abs(bounds))
    is_noise &= (sizes >= LEAST_NOISE) & (sizes < MOST_NOISE)
    return lp.with_bounds(*np.where(is_noise, 0.0, bounds))


@np.errstate(invalid="ignore")
def _floors(bounds: FloatArray) -> FloatArray:
    """A bound that misses a whole number by its own rounding counts as that number."""
    nearest = np.round(bounds)
    doubt = np.where(nearest == 0, 0.0, BOUND_AMOUNT + BOUND_SHARE * np.abs(nearest))
    return (
        np.where(nearest - bounds <= np.minimum(doubt, WHOLE_SLACK), nearest, np.floor(bounds))
        + 0.0
    )
