"""Absolute distances from a target, as linear costs that choose a discrete problem's nearest."""

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem


def counted_columns(lp: Problem, target: FloatArray) -> list[BoolArray]:
    """The integers, and then the others if they must choose the nonzeros of ordered sets."""
    groups = [lp.whole, ~lp.whole] if lp.sets else [lp.whole]
    return [counts for each in groups if (counts := each & ~np.isnan(target)).any()]


def with_distances(
    lp: Problem, target: FloatArray, groups: list[BoolArray]
) -> tuple[Problem, list[FloatArray]]:
    """Also return each group's cost. A column with room on both sides of its target gets a column
    for its distance, and two rows.
    """
    # Between two neighbouring whole values the distance is a straight line too.
    nearest = np.clip(np.nan_to_num(target), lp.lower, lp.upper)
    is_pair = lp.whole & (lp.upper - lp.lower <= 1)
    slopes = np.where(nearest == lp.lower, 1.0, -1.0)
    slopes[is_pair] = (lp.upper + lp.lower)[is_pair] - 2 * nearest[is_pair]
    is_inside = np.any(groups, axis=0) & ~is_pair & (lp.lower < nearest) & (nearest < lp.upper)
    count = len(columns := np.flatnonzero(is_inside))
    costs = [np.append(slopes * (each & ~is_inside), each[columns]) for each in groups]
    if not count:
        return lp, costs
    signs, rows = np.repeat((1.0, -1.0), count), np.arange(2 * count)
    matrix = SparseMatrix.from_entries(
        np.tile(rows, 2),
        np.append(np.tile(columns, 2), lp.columns + rows % count),
        np.append(signs, np.ones(2 * count)),
        (2 * count, lp.columns + count),
    )
    wider = lp.with_more_columns(np.zeros(count), np.full(count, np.inf), np.zeros(count, bool))
    return wider.with_more_rows(matrix, signs * np.tile(target[columns], 2), np.inf), costs
