"""Rounding in the user's own data, such as sin(π) or 0.3 − 0.1 − 0.2, which stands for zero."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.proof.verify import MARGIN


def without_noise(lp: LinearProgram) -> LinearProgram:
    """The LP to search in place of `lp`. Its answers are verified on `lp` all the same.

    Taken at its word, noise sets absurd units, and lets duals of 1e15 buy a different optimum.
    """
    limits = np.concatenate(lp.bounds)
    sizes = np.abs(np.concatenate((lp.matrix.value, lp.cost, limits)))
    if not sizes[sizes < MARGIN].any():
        return lp
    # A row's limits are as small as its entries make them.
    units = np.concatenate((np.ones(lp.columns), np.minimum(lp.matrix.largest_in_rows(), 1.0)))
    lower, upper = _flushed(limits, np.tile(units, 2)).reshape(2, -1)
    n = lp.columns
    matrix, cost = _without_noisy_entries(lp.matrix), _flushed(lp.cost, 1.0)
    return LinearProgram(matrix, cost, lower[:n], upper[:n], lower[n:], upper[n:], lp.offset)


def uncrossed(lp: LinearProgram) -> LinearProgram:
    """Where a lower bound exceeds its upper by rounding alone, make both the one nearer to zero."""
    lower, upper = lp.bounds
    if not (crossed := lower > upper).any():
        return lp
    crossed &= lower - upper < MARGIN * (1 + np.minimum(np.abs(lower), np.abs(upper)))
    both, n = np.minimum(np.maximum(upper, 0.0), lower), lp.columns
    lower, upper = np.where(crossed, both, lower), np.where(crossed, both, upper)
    return replace(lp, lower=lower[:n], upper=upper[:n], row_lower=lower[n:], row_upper=upper[n:])


def _flushed(values: FloatArray, units: FloatArray | float) -> FloatArray:
    """Noise is slight in itself and beside the others. Where all are slight, none is noise."""
    sizes = np.abs(values)
    largest = min(sizes.max(initial=0.0, where=np.isfinite(sizes)), 1.0)
    return np.where(sizes < MARGIN * largest * units, 0.0, values)


def _without_noisy_entries(matrix: SparseMatrix) -> SparseMatrix:
    in_row = matrix.largest_in_rows()[matrix.entry_rows]
    beside = np.minimum(in_row, matrix.T.largest_in_rows()[matrix.index])
    return matrix.keep_entries(np.abs(matrix.value) >= MARGIN * np.minimum(beside, 1.0))
