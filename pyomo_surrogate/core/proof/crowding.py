"""Signs of a chain whose last links are lost in the rounding of a sum.

Values such as 1 − ½, 1 − ¼, 1 − ⅛ soon differ by less than a float shows, and a sum of ½, ¼, ⅛
soon drops its terms. A row is then missed by less than its rounding, and the chain magnifies that.
"""

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import FarkasCertificate, Ray
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.noise import uncertainty

# The share of its terms by which a sum may miss without a doubt: some hundred roundings.
SHARP = 1e-13
# Around a limit there are values between each two of these shares of it.
RINGS = (SHARP, 1e-10, 1e-7, 1e-4)
# A chain fills these too. Data such as 0.333333333 makes clusters, with a wide gap between them.
STAGGERED_RINGS = (SHARP, 1e-9, 1e-5)
# The same for a point that is only as exact as the tolerance.
ROUGH_RINGS = (1e-7, 1e-5, 1e-3, 1e-1)
# With fewer values than this, no chain has room to hide a miss.
FEWEST_VALUES = 5
# A term below this share of its sum is hardly more than what a certificate is excused.
SLIGHT_TERM = 1e-11
# Terms of so many different powers of ten come from a chain, and not from rounding.
CHAIN_DECADES = 9
# With duals of fewer, the entries are what differs, as in a column of powers.
DUAL_DECADES = 7
# Weights within this factor of each other are not those of such a chain.
NARROW = 1e7
# Terms of this many times a cost round away more of it than the tolerance allows.
DROWNING = 1e9


def is_crowded(matrix: SparseMatrix, values: FloatArray) -> bool:
    """Whether some values close in on a limit, in rows of exact entries that can scale them."""
    if len(values) < FEWEST_VALUES or not len(limits := _limits(values, RINGS)):
        return False
    if not _fills_rings(values, limits, RINGS):
        return False
    scaled = values[_columns_of(matrix, _is_exact_scaling(matrix))]
    return _fills_rings(scaled, limits, RINGS) and _fills_rings(scaled, limits, STAGGERED_RINGS)


def is_roughly_crowded(matrix: SparseMatrix, values: FloatArray) -> bool:
    """Likewise for a rough point. Many values are that close by chance, so only those count whose
    row has values of one size.
    """
    if len(values) < FEWEST_VALUES or not (is_scaling := _is_exact_scaling(matrix)).any():
        return False
    rows, sizes = matrix.entry_rows, np.abs(values)[matrix.index]
    mean = (np.bincount(rows, sizes, matrix.shape[0]) / matrix.row_lengths)[rows]
    is_uneven = np.bincount(rows, np.abs(sizes - mean) > ROUGH_RINGS[-1] * mean, len(is_scaling))
    values = values[_columns_of(matrix, is_scaling & (is_uneven == 0))]
    return _fills_rings(values, _limits(values, ROUGH_RINGS), ROUGH_RINGS)


def merged(values: FloatArray, is_on_bound: BoolArray) -> FloatArray:
    """Values that differ by little more than rounding become one, on a bound if any is."""
    order = np.argsort(values)
    ordered = values[order]
    is_first = np.append(True, np.diff(ordered) > SHARP * np.abs(ordered[1:]))
    groups, common = np.cumsum(is_first) - 1, ordered[is_first]
    common[groups[is_on_bound[order]]] = ordered[is_on_bound[order]]
    result = np.empty(len(values))
    result[order] = common[groups]
    return np.where(is_on_bound, values, result)


def may_hide_a_term(proof: FarkasCertificate | Ray, lp: Problem) -> bool:
    """Whether a sum that a certificate needs at zero has real terms as small as its rounding.

    So it is with the mean wait for 50 heads in a row, whose rows cancel to one part in 2⁵⁰.
    """
    weights = proof.row_weights if isinstance(proof, FarkasCertificate) else proof.direction
    sizes = np.abs(weights[weights != 0])
    if NARROW * sizes.min(initial=np.inf) > sizes.max(initial=0.0):
        return False
    if isinstance(proof, FarkasCertificate):
        matrix, is_needed = lp.matrix.T, np.isinf(lp.lower) | np.isinf(lp.upper)
    else:
        matrix, is_needed = lp.matrix, np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)
    is_needed &= np.abs(matrix @ weights) < SHARP * matrix.term_sizes(weights)
    return _sum_of_a_chain(matrix, weights, is_needed, takes_exact=True) is not None


def drowned_cost(lp: Problem, y: FloatArray, absolute_scales: FloatArray) -> int | None:
    """A column whose cost is lost among the terms that a chain of duals gives it."""
    if decades_of(y) < DUAL_DECADES:
        return None
    matrix = lp.matrix.T
    is_drowned = matrix.term_sizes(y) > DROWNING * (absolute_scales[: lp.columns] + np.abs(lp.cost))
    return _sum_of_a_chain(matrix, y, is_drowned, takes_exact=False)


def decades_of(values: FloatArray) -> int:
    """How many different powers of ten they have."""
    return len(np.unique(np.floor(np.log10(np.abs(values[values != 0])))))


def _sum_of_a_chain(
    matrix: SparseMatrix, weights: FloatArray, among: BoolArray, *, takes_exact: bool
) -> int | None:
    """A row with slight terms, and terms of many sizes or, if it `takes_exact`, exact entries."""
    rows, terms = matrix.entry_rows, np.abs(matrix.value * weights[matrix.index])
    used = np.flatnonzero(among[rows] & (terms > 0))
    shares, rows = terms[used] / matrix.term_sizes(weights)[rows[used]], rows[used]
    if not len(wide := np.unique(rows[shares < SLIGHT_TERM])):
        return None
    # As complex numbers, pairs sort far faster than as columns.
    decades = np.unique(rows + 1j * np.floor(np.log10(shares)))
    is_chain = np.bincount(decades.real.astype(int))[wide] >= CHAIN_DECADES
    if takes_exact:
        is_chain |= np.bincount(rows, uncertainty(matrix.value[used]))[wide] == 0
    return int(wide[is_chain.argmax()]) if is_chain.any() else None


def _limits(values: FloatArray, rings: tuple[float, ...]) -> FloatArray:
    """The sizes that have their next one within the first ring."""
    (ordered := np.abs(values)).sort()
    gaps, sizes = ordered[1:] - ordered[:-1], ordered[1:]
    return sizes[(gaps < rings[1] * sizes) & (gaps > rings[0] * sizes)]


def _fills_rings(values: FloatArray, limits: FloatArray, rings: tuple[float, ...]) -> bool:
    ordered, shares = np.unique(np.abs(values)), np.array(rings)
    counts = np.searchsorted(ordered, limits[:, None] * (1 + shares))
    counts -= np.searchsorted(ordered, limits[:, None] * (1 - shares))
    return bool((np.diff(counts) > 0).all(axis=1).any())


def _is_exact_scaling(matrix: SparseMatrix) -> BoolArray:
    """For each row, whether its entries are exact and differ in size."""
    rows, count = matrix.entry_rows, matrix.shape[0]
    is_rounded = np.bincount(rows, uncertainty(matrix.value), count) > 0
    scales = np.bincount(rows, np.abs(matrix.value) < matrix.largest_in_rows()[rows], count) > 0
    return scales & ~is_rounded


def _columns_of(matrix: SparseMatrix, is_row: BoolArray) -> BoolArray:
    return np.bincount(matrix.index, is_row[matrix.entry_rows], matrix.shape[1]) > 0
