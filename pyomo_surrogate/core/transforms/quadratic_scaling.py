"""Units for a QP, in which neither the matrix nor the curvature is far above 1."""

import math

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse.balance import median_size
from pyomo_surrogate.core.linalg.sparse.equilibration import Scaling
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.transforms.scaling import ScaledProblem

# A curvature up to this is not worth scaling the matrix again.
MILD = 64.0
# Duals add up along chains of rows, and paths are shortest with a unit this far above the slopes.
DUAL_LEAD = 8.0


def scaled_quadratic(
    lp: Problem, diagonal: FloatArray, scaling: Scaling, sample: Point | None
) -> ScaledProblem:
    """`scaling` suits the matrix. A `sample` of the solution tells its size better than bounds."""
    rows, columns, matrix = scaling.rows, scaling.columns, scaling.matrix
    curvature, cost = diagonal * columns**2, np.abs(lp.cost) * columns
    is_quadratic = curvature > 0
    value = (
        (sample and _mean_size(np.abs(sample.x) / columns))
        or median_size(lp.row_lower, lp.row_upper, rows, False)
        or median_size(lp.lower, lp.upper, columns, True)
        or _mean_size(cost[is_quadratic] / curvature[is_quadratic])
        or 1.0
    )
    dual = 0.0
    if sample:
        slopes = np.maximum(cost, curvature * np.abs(sample.x) / columns)
        dual = _mean_size(np.abs(sample.y) / rows) or DUAL_LEAD * _mean_size(slopes)
    if not dual:
        slopes = np.maximum(np.abs(lp.cost), diagonal * columns * value)
        dual = DUAL_LEAD * median_size(slopes, slopes, columns, False) or 1.0

    # As in Ruiz's equilibration of [[Q, Aᵀ], [A, 0]].
    curvature *= value / dual
    is_alone = (matrix.T.row_lengths == 0) & is_quadratic
    if (is_off := (curvature > MILD) | (is_alone & (curvature < 1 / MILD))).any():
        shrink = _inverses(np.sqrt(np.where(is_off, curvature, 1.0)))
        grow = _inverses(matrix.scaled(np.ones(lp.rows), shrink).largest_in_rows())
        matrix = matrix.scaled_with_transpose(grow, shrink)
        rows, columns = rows * grow, columns * shrink
    return ScaledProblem(lp, Scaling(matrix, rows, columns), sizes=(value, dual))


def _inverses(sizes: FloatArray) -> FloatArray:
    """As powers of two. Zero gives 1."""
    return np.ldexp(1.0, -np.frexp(sizes * math.sqrt(0.5))[1])


def _mean_size(sizes: FloatArray) -> float:
    """As a power of two, or zero."""
    size = float(sizes.sum()) / max(len(sizes), 1)
    return math.ldexp(1.0, math.frexp(size)[1]) if 0 < size < 1e150 else 0.0
