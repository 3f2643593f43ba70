"""How large the values of the continuous columns are likely to be, told from the data around them.

A big M says nothing of that, nor does an epsilon. The estimate sets the units, to which the
search's tolerances refer, and picks the Ms that count as huge.
"""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.equilibration import Scaling, equilibrate
from pyomo_surrogate.core.mip.presolve.restatement.components import connected_columns
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.transforms.fixed_terms import with_singleton_rows

# A capacity this many times the least datum beside it stands for "none".
STAND_IN = 1e7
# Capacities may raise the estimate this far above the largest demand, which may be an epsilon.
MOST_ABOVE_DEMAND = 1e3
# The bounds with which people keep a variable off zero.
EPSILONS = [float(f"1e-{power}") for power in range(6, 31)]
# An entry that balancing leaves below this ties no sizes together.
WEAK_LINK = 1e-6


def likely_sizes(lp: Problem) -> FloatArray:
    """One for each column, or NaN for an integer, a fixed one, or one with no data around it."""
    matrix, n = lp.matrix, lp.columns
    is_continuous = ~lp.whole & (lp.lower < lp.upper)
    continuous = matrix.keep_entries(is_continuous[matrix.index])
    scaling = _balanced(continuous)
    continuous = continuous.keep_entries(np.abs(scaling.matrix.value) > WEAK_LINK)
    part, rows = connected_columns(continuous), np.flatnonzero(continuous.row_lengths)
    columns = np.flatnonzero(is_continuous & (matrix.T.row_lengths > 0))
    # Each datum belongs to a part of the problem, in whose balanced units it is measured.
    parts = np.append(part[continuous.index[continuous.start[rows]]], part[columns])
    factors = np.append(scaling.rows[rows], 1 / scaling.columns[columns])
    lower, upper = (side[np.append(n + rows, columns)] * factors for side in _without_epsilons(lp))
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
    reach = np.abs(with_singleton_rows(lp)).max(axis=0)
    return np.where(
        np.isfinite(sizes), np.minimum(sizes, np.where(reach > 0, reach, np.inf)), np.nan
    )


def _balanced(matrix: SparseMatrix) -> Scaling:
    """A row's own unit must not make the other entries of its columns look like noise."""
    ones, largest = np.ones(matrix.shape[1]), matrix.largest_in_rows()
    links = matrix.scaled(1 / np.where(largest > 0, largest, 1.0), ones)
    columns = equilibrate(links.keep_entries((matrix.row_lengths > 1)[matrix.entry_rows])).columns
    largest = matrix.scaled(np.ones(len(largest)), columns).largest_in_rows()
    rows = 1 / np.where(largest > 0, largest, 1.0)
    return Scaling(matrix.scaled(rows, columns), rows, columns)


def _without_epsilons(lp: Problem) -> tuple[FloatArray, FloatArray]:
    """The bounds and limits, with zero for the 1e-9 of an x ≥ 1e-9."""
    lower, upper = lp.bounds
    is_single = np.append(np.ones(lp.columns, bool), lp.matrix.row_lengths == 1) & (lower < upper)
    is_low, is_high = (is_single & np.isin(side, EPSILONS) for side in (lower, -upper))
    return np.where(is_low, 0.0, lower), np.where(is_high, 0.0, upper)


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
