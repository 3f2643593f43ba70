"""Each row and each reduced cost of a vertex, judged by its own terms.

The verifier's absolute scales let a row pass whose terms are all smaller than the tolerance, though
it may be all that caps the objective. This is the componentwise backward error (Oettli and Prager
1964).
"""

from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.noise import noisy_entries, without_noise

# The share of its terms by which a sum may miss, unless the tolerance is looser still.
OWN_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class OwnTerms:
    """For each column's dual, and then for each row's value."""

    misses: FloatArray
    # What the miss is measured against.
    sizes: FloatArray
    # The least size: what rounding in the data may add, over the tolerance.
    excuses: FloatArray
    unmet: BoolArray


def own_tolerance(tolerance: float) -> float:
    return max(tolerance, OWN_TOLERANCE)


def row_misses(lp: Problem, x: FloatArray, tolerance: float) -> FloatArray:
    """Each row's violation, or zero where that is within `tolerance` of its terms."""
    activity = -lp.matrix.residual(np.zeros(lp.rows), x)
    misses = np.maximum(lp.row_lower - activity, activity - lp.row_upper)
    return np.where(misses > 2 * tolerance * lp.matrix.term_sizes(x), misses, 0.0)


def judge_own_terms(lp: Problem, point: Point, tolerance: float, noise: float) -> OwnTerms:
    """`point` must lie within its bounds and signs.

    Entries below the share `noise` may be rounded zeros, and unless it is 0, tiny bounds and costs.
    """
    x, y, n, zero = point.x, point.y, lp.columns, np.zeros(lp.rows)
    dual, activity = lp.reduced_cost(y), -lp.matrix.residual(zero, x)
    off_bound = x != np.where(dual > 0, lp.lower, lp.upper)
    below, above = lp.row_lower - activity, activity - lp.row_upper
    slack = np.abs(np.where(y > 0, below, np.where(y < 0, above, 0.0)))
    misses = np.concatenate((np.abs(dual) * off_bound, np.maximum(np.maximum(below, above), slack)))
    terms = np.concatenate((np.abs(lp.cost) + lp.matrix.T.term_sizes(y), lp.matrix.term_sizes(x)))
    limit = np.where(np.abs(below) < np.abs(above), lp.row_lower, lp.row_upper)
    terms[n:] += np.abs(np.where(np.isfinite(limit), limit, 0.0))
    excuses = 2 * _rounding_in_data(lp, point, noise) / tolerance if noise else np.zeros(len(terms))
    sizes = terms + excuses
    return OwnTerms(misses, sizes, excuses, misses > tolerance * sizes)


def _rounding_in_data(lp: Problem, point: Point, noise: float) -> FloatArray:
    clean, entries, n = without_noise(lp), noisy_entries(lp.matrix, noise), lp.columns
    given = np.stack(lp.bounds)
    bounds = np.where(given == np.stack(clean.bounds), 0.0, np.abs(given)).sum(axis=0)
    in_duals = np.abs(lp.cost - clean.cost) + entries.T.term_sizes(point.y)
    in_values = bounds[n:] + lp.matrix.term_sizes(bounds[:n]) + entries.term_sizes(point.x)
    return np.concatenate((in_duals, in_values))
