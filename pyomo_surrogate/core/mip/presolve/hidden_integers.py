"""Continuous columns that switch a big M, and are whole at some optimum anyway.

Modellers leave "both are chosen" or "built by now" continuous, since the binaries settle them. The
search must know that they are whole, or it would take their M for a change of units.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.mip.presolve.tightening.implied_integers import mark_implied_integers
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.transforms.fixed_terms import behind_big_m, fixed_at_whole

# Each round follows a chain of such columns by at least one more.
MOST_ROUNDS = 50
# The values of no more binaries than these are tried, to see whether they leave a column a choice.
MOST_NEIGHBOURS = 10


def with_hidden_integers(lp: Problem, tie_breaks: Sequence[FloatArray]) -> Problem:
    """`lp` itself if it has none."""
    if not (is_suspect := behind_big_m(lp) & ~lp.in_sets).any():
        return lp
    is_whole = lp.whole | fixed_at_whole(lp)
    # A tie-break may want a column where the cost does not.
    is_free = np.ones(lp.columns, bool)
    for cost in tie_breaks:
        is_free &= cost == 0
    for _ in range(MOST_ROUNDS):
        count = np.count_nonzero(is_whole)
        mark_implied_integers(lp, is_whole.view(np.uint8))
        for j in np.flatnonzero(is_suspect & ~is_whole).tolist():
            is_whole[j] = _is_settled(lp, j, is_whole, is_free[j])
        if np.count_nonzero(is_whole) == count or is_whole[is_suspect].all():
            break
    return replace(lp, integer=lp.whole | (is_whole & is_suspect))


def _is_settled(lp: Problem, j: int, is_whole: BoolArray, is_free: bool) -> bool:
    """Whether only rows of whole numbers stop it on its way to a lower cost, or they pin it."""
    matrix, column = lp.matrix, slice(*lp.matrix.T.start[j : j + 2])
    can_fall, can_rise, rows = is_free and lp.cost[j] >= 0, is_free and lp.cost[j] <= 0, []
    for i, entry in zip(
        matrix.T.index[column].tolist(), matrix.T.value[column].tolist(), strict=True
    ):
        row = slice(*matrix.start[i : i + 2])
        others = matrix.index[row] != j
        columns, values = matrix.index[row][others], matrix.value[row][others] / entry
        limits = np.sort([lp.row_lower[i] / entry, lp.row_upper[i] / entry])
        numbers = np.append(values, limits)
        if is_whole[columns].all() and (numbers == np.round(numbers)).all():
            rows.append((columns, values, limits))
        else:
            can_fall, can_rise = can_fall and limits[0] == -np.inf, can_rise and limits[1] == np.inf
    return bool(can_fall or can_rise) or _is_pinned(lp, j, rows)


def _is_pinned(lp: Problem, j: int, rows: list[tuple[IndexArray, FloatArray, FloatArray]]) -> bool:
    """Whether these rows leave the column at most one value, whatever their binaries are."""
    neighbours = np.unique(np.concatenate([np.zeros(0, int), *(row[0] for row in rows)]))
    first, width = lp.lower[neighbours], (lp.upper - lp.lower)[neighbours]
    if len(neighbours) > MOST_NEIGHBOURS or (width > 1).any():
        return False
    points = first + width * (np.arange(2 ** len(first))[:, None] >> np.arange(len(first)) & 1)
    lower, upper = lp.lower[j], lp.upper[j]
    for columns, values, limits in rows:
        rest = points[:, np.searchsorted(neighbours, columns)] @ values
        lower, upper = np.maximum(lower, limits[0] - rest), np.minimum(upper, limits[1] - rest)
    return bool(np.all(lower >= upper))
