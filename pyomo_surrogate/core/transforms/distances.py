"""The integers' absolute distance from a target, as a linear cost."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem


def with_distance(lp: Problem, target: FloatArray) -> tuple[Problem, FloatArray]:
    """Also return that cost. An integer with room on both sides of its target gets a column for
    its distance, and two rows. A NaN in `target` leaves its column out.
    """
    counts = lp.whole & ~np.isnan(target)
    # Between two neighbouring whole values the distance is a straight line too.
    nearest = np.clip(np.nan_to_num(target), lp.lower, lp.upper)
    is_pair = lp.upper - lp.lower <= 1
    slopes = np.where(nearest == lp.lower, 1.0, -1.0)
    slopes[is_pair] = (lp.upper + lp.lower)[is_pair] - 2 * nearest[is_pair]
    is_inside = counts & ~is_pair & (lp.lower < nearest) & (nearest < lp.upper)
    count = len(columns := np.flatnonzero(is_inside))
    cost = np.append(slopes * (counts & ~is_inside), np.ones(count))
    if not count:
        return lp, cost
    signs, rows = np.repeat((1.0, -1.0), count), np.arange(2 * count)
    matrix = SparseMatrix.from_entries(
        np.tile(rows, 2),
        np.append(np.tile(columns, 2), lp.columns + rows % count),
        np.append(signs, np.ones(2 * count)),
        (2 * count, lp.columns + count),
    )
    wider = lp.with_more_columns(np.zeros(count), np.full(count, np.inf), np.zeros(count, bool))
    return wider.with_more_rows(matrix, signs * np.tile(target[columns], 2), np.inf), cost
