"""How large the values of the continuous columns are likely to be, told from the data around them.

A big M says nothing of that. The estimate sets units and picks the Ms that count as huge, so a poor
one costs time alone.
"""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse.equilibration import equilibrate
from pyomo_surrogate.core.mip.presolve.restatement.components import connected_columns
from pyomo_surrogate.core.problem import Problem

# A capacity this many times the least datum beside it stands for "none".
STAND_IN = 1e7
# Capacities may raise the estimate this far above the largest demand, which may be an epsilon.
MOST_ABOVE_DEMAND = 1e3


def likely_sizes(lp: Problem) -> FloatArray:
    """One for each column, or NaN for an integer, a fixed one, or one with no data around it."""
    matrix, n = lp.matrix, lp.columns
    is_continuous = ~lp.whole & (lp.lower < lp.upper)
    continuous = matrix.keep_entries(is_continuous[matrix.index])
    scaling, part = equilibrate(continuous), connected_columns(continuous)
    rows = np.flatnonzero(continuous.row_lengths)
    columns = np.flatnonzero(is_continuous & (matrix.T.row_lengths > 0))
    # Each datum belongs to a part of the problem, in whose balanced units it is measured.
    parts = np.append(part[continuous.index[continuous.start[rows]]], part[columns])
    factors = np.append(scaling.rows[rows], 1 / scaling.columns[columns])
    lower, upper = (side[np.append(n + rows, columns)] * factors for side in lp.bounds)
    pushes, entries = (
        np.append(data[rows], np.zeros(len(columns))) * factors for data in _integer_terms(lp)
    )

    demand = np.zeros(n)
    np.maximum.at(demand, parts, np.maximum(np.maximum(lower, -upper), pushes))
    capacity = _typical(np.append(upper, -lower), np.tile(parts, 2), demand)
    size = np.where(
        demand > 0, np.fmax(np.minimum(capacity, MOST_ABOVE_DEMAND * demand), demand), capacity
    )
    size = np.where(np.isnan(size), _least(entries, parts, n), size)
    sizes = np.full(n, np.nan)
    sizes[columns] = size[part[columns]] * scaling.columns[columns]
    return np.where(np.isfinite(sizes), sizes, np.nan)


def _integer_terms(lp: Problem) -> tuple[FloatArray, FloatArray]:
    """Each row's largest integer entry, if it makes a demand as in x ≥ 20 y, and in any case."""
    terms = lp.matrix.keep_entries((lp.whole & (lp.lower < lp.upper))[lp.matrix.index])
    rows, largest = terms.entry_rows, terms.largest_in_rows()
    rises = np.where(lp.row_upper[rows] < np.inf, terms.value > 0, terms.value < 0)
    relaxes = np.where(rises, lp.lower[terms.index] < 0, lp.upper[terms.index] > 0)
    is_one_sided = np.isinf(lp.row_lower) | np.isinf(lp.row_upper)
    may_be_big_m = is_one_sided & (terms.keep_entries(relaxes).row_lengths > 0)
    has_room = np.minimum(lp.row_upper, -lp.row_lower) > 0
    return np.where(may_be_big_m | has_room, 0.0, largest), largest


def _least(data: FloatArray, parts: IndexArray, count: int) -> FloatArray:
    least = np.full(count, np.inf)
    np.minimum.at(least, parts[data > 0], data[data > 0])
    return least


def _typical(data: FloatArray, parts: IndexArray, demand: FloatArray) -> FloatArray:
    """The geometric mean of each part's positive data but for stand-ins, or NaN."""
    count = len(demand)
    least = np.where(demand > 0, demand, _least(data, parts, count))
    is_real = (data > 0) & (data < STAND_IN * least[parts])
    parts = parts[is_real]
    logs = np.bincount(parts, np.log(data[is_real]), count)
    return np.exp(logs / np.bincount(parts, minlength=count))
