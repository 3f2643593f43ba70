"""Values that close in on a limit, as along a chain of 1 − ½, 1 − ¼, 1 − ⅛, and so on.

Further along that chain they differ by less than a float shows, and so a row may be missed by
less than the rounding of its terms. Where the data are exact, such a miss is real.
"""

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import Conflict, Ray
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.proof.noise import uncertainty

# Around a limit there are values between each two of these shares of it.
RINGS = (1e-13, 1e-10, 1e-7, 1e-4)
# The same for a point that is only as exact as the tolerance.
WIDE_RINGS = (1e-13, 1e-7, 1e-5, 1e-3, 1e-1)
# With fewer values than this, no chain has room to hide a miss.
FEWEST_VALUES = 5
# A term below this share of its sum is hardly more than what a certificate is excused.
SLIGHT_TERM = 1e-11
# Terms of so many different powers of ten come from a chain, and not from rounding.
CHAIN_DECADES = 9


def is_crowded(matrix: SparseMatrix, values: FloatArray, rings: tuple[float, ...] = RINGS) -> bool:
    """Whether some values close in on a limit, in rows of exact entries that can scale them."""
    if len(values) < FEWEST_VALUES:
        return False
    ordered = np.sort(np.abs(values))
    gaps, sizes = ordered[1:] - ordered[:-1], ordered[1:]
    is_close = (gaps < rings[1] * sizes) & (gaps > rings[0] * sizes)
    if not np.count_nonzero(is_close):
        return False
    ordered = np.unique(np.abs(values[_in_exact_scaling_rows(matrix)]))
    limits, shares = sizes[is_close, None], np.array(rings)
    counts = np.searchsorted(ordered, limits * (1 + shares))
    counts -= np.searchsorted(ordered, limits * (1 - shares))
    return bool((np.diff(counts) > 0).all(axis=1).any())


def may_hide_a_term(proof: Conflict | Ray, lp: LinearProgram) -> bool:
    """Whether a sum that a certificate needs at zero has real terms as small as its rounding.

    So it is with the mean time to 50 heads in a row, whose rows cancel to one part in 2⁵⁰.
    """
    if isinstance(proof, Conflict):
        matrix, weights = lp.matrix.T, proof.row_weights
        is_needed = np.isinf(lp.lower) | np.isinf(lp.upper)
    else:
        matrix, weights = lp.matrix, proof.direction
        is_needed = np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)
    sizes = np.abs(weights[weights != 0])
    if sizes.min(initial=np.inf) > RINGS[2] * sizes.max(initial=0.0):
        return False
    totals, rows = matrix.term_sizes(weights), matrix.entry_rows
    is_needed &= np.abs(matrix @ weights) < RINGS[0] * totals
    terms = np.abs(matrix.value * weights[matrix.index])
    used = np.flatnonzero(is_needed[rows] & (terms > 0))
    shares, rows = terms[used] / totals[rows[used]], rows[used]
    if not len(wide := np.unique(rows[shares < SLIGHT_TERM])):
        return False
    is_exact = np.bincount(rows, uncertainty(matrix.value[used]))[wide] == 0
    decades = np.unique(np.stack((rows, np.floor(np.log10(shares)).astype(int))), axis=1)
    return bool((is_exact | (np.bincount(decades[0])[wide] >= CHAIN_DECADES)).any())


def merged(values: FloatArray, is_on_bound: BoolArray) -> FloatArray:
    """Values that differ by little more than rounding become one, on a bound if any is."""
    order = np.argsort(values)
    ordered = values[order]
    is_first = np.append(True, np.diff(ordered) > RINGS[0] * np.abs(ordered[1:]))
    groups, common = np.cumsum(is_first) - 1, ordered[is_first]
    common[groups[is_on_bound[order]]] = ordered[is_on_bound[order]]
    result = np.empty(len(values))
    result[order] = common[groups]
    return np.where(is_on_bound, values, result)


def _in_exact_scaling_rows(matrix: SparseMatrix) -> BoolArray:
    rows, count = matrix.entry_rows, matrix.shape[0]
    is_rounded = np.bincount(rows, uncertainty(matrix.value), count) > 0
    scales = np.bincount(rows, np.abs(matrix.value) < matrix.largest_in_rows()[rows], count) > 0
    return np.bincount(matrix.index, (scales & ~is_rounded)[rows], matrix.shape[1]) > 0
