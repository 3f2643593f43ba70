"""Rounding in the user's own data, such as sin(π) or 0.3 − 0.1 − 0.2, which stands for zero."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.products import smallest_nonzero
from pyomo_surrogate.core.outcome import FarkasCertificate
from pyomo_surrogate.core.problem import Problem

# Below this share of the numbers around it, a number may be rounding.
MARGIN = 1e-12
# An entry must be below this share, some ten roundings, to be taken for zero in a Farkas
# certificate.
SURELY_NOISE = 2e-15
# A number of no more significant digits than this, or its inverse, was written on purpose.
WRITTEN_DIGITS = 6
# A float of no more significant bits than this is exact, such as 0.75 or 12,000. Any other may be
# off by this share, which is a few roundings.
EXACT_BITS, ROUNDED_SHARE = 32, 1e-15


def without_noise(lp: Problem, entry_share: float = MARGIN) -> Problem:
    """The LP to search in place of `lp`. Its answers are verified on `lp` all the same.

    Taken at its word, noise sets absurd units, and lets duals of 1e15 buy a different optimum.
    """
    lp = without_noisy_entries(lp, entry_share)
    if min(smallest_nonzero(lp.cost), lp.survey.smallest) >= MARGIN:
        return lp
    limits = np.concatenate(lp.bounds)
    # A row's limits are as small as its entries make them.
    entries = lp.matrix.largest_in_rows()
    units = np.append(np.ones(lp.columns), np.where(entries > 0, np.minimum(entries, 1.0), 1.0))
    lower, upper = _flushed(limits, np.tile(units, 2)).reshape(2, -1)
    return replace(lp.with_bounds(lower, upper), cost=_flushed(lp.cost, 1.0))


def without_noisy_entries(lp: Problem, share: float = MARGIN) -> Problem:
    """`lp` itself if its matrix has none."""
    if lp.matrix.smallest_entry < share and (noisy := _is_noise(lp.matrix, share)).any():
        return replace(lp, matrix=lp.matrix.keep_entries(~noisy))
    return lp


def noisy_entries(matrix: SparseMatrix, share: float) -> SparseMatrix:
    is_clean = matrix.smallest_entry >= share
    noisy = np.zeros(matrix.nonzeros, bool) if is_clean else _is_noise(matrix, share)
    return matrix.keep_entries(noisy)


def is_rounding(farkas: FarkasCertificate, lp: Problem, x: FloatArray) -> bool:
    """Whether a conflict vanishes near x once rounded zeros are zero."""
    weights = np.append(farkas.bound_weights, farkas.row_weights)
    used, bounds = weights != 0, np.where(weights > 0, *without_noise(lp).bounds)
    parts = weights[used] * bounds[used]
    by_entries = np.abs(farkas.row_weights) @ noisy_entries(lp.matrix, SURELY_NOISE).term_sizes(x)
    return bool(parts.sum() <= 2 * by_entries + uncertainty(bounds[used]) @ np.abs(weights[used]))


def uncertainty(values: FloatArray) -> FloatArray:
    """How far each number may be from the one that was meant."""
    bits = np.ldexp(np.frexp(values)[0], EXACT_BITS)
    return np.where(bits == np.round(bits), 0.0, ROUNDED_SHARE * np.abs(values))


def uncrossed(lp: Problem) -> Problem:
    """Where a lower bound exceeds its upper by rounding alone, make both the one nearer to zero."""
    if not lp.survey.are_crossed:
        return lp
    lower, upper = lp.bounds
    slack = MARGIN * (1 + np.minimum(np.abs(lower), np.abs(upper)))
    crossed = (lower > upper) & (lower - upper < slack)
    both = np.minimum(np.maximum(upper, 0.0), lower)
    return lp.with_bounds(np.where(crossed, both, lower), np.where(crossed, both, upper))


def _flushed(values: FloatArray, units: FloatArray | float) -> FloatArray:
    """Noise is slight in itself and beside the others. Where all are slight, none is noise."""
    sizes = np.abs(values)
    largest = min(sizes.max(initial=0.0, where=np.isfinite(sizes)), 1.0)
    return np.where(sizes < MARGIN * largest * units, 0.0, values)


def _is_noise(matrix: SparseMatrix, share: float) -> BoolArray:
    in_row = matrix.largest_in_rows()[matrix.entry_rows]
    beside = np.minimum(in_row, matrix.T.largest_in_rows()[matrix.index])
    noisy = np.abs(matrix.value) < share * np.minimum(beside, 1.0)
    sizes = np.abs(matrix.value[noisy])
    noisy[noisy] = ~(is_short(sizes) | is_short(1 / sizes))
    return noisy


@np.errstate(all="ignore")
def is_short(sizes: FloatArray) -> BoolArray:
    digits = sizes * 10 ** (WRITTEN_DIGITS - 1 - np.floor(np.log10(sizes)))
    return np.abs(digits - np.round(digits)) < 1e-8
