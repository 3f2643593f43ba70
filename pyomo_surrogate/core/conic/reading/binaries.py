"""Products with a binary as columns of their own, which rows tie to them exactly (Glover 1975)."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.conic.reading.draft import Draft
from pyomo_surrogate.core.curves import Terms
from pyomo_surrogate.core.errors import UnboundedFactor
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.mip.node.domain import bounds_of
from pyomo_surrogate.core.mip.presolve.reduce import propagated
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget


def linearised(terms: Terms, draft: Draft, linear: Problem, budget: Budget) -> Terms:
    """Multiply the terms out, and return the products that have no binary.

    `linear` has the rows that may imply a factor's bounds.
    """
    left, right = _complemented(terms.left, terms.right, draft)
    for one, other in ((left, right), (replace(right, constants=0 * right.constants), left)):
        draft.add_to(terms.owners, one.times(terms.weights * other.constants))
    first, second, weights = left.matrix.outer_entries(right.matrix, terms.weights)
    owners = terms.owners.repeat(left.matrix.row_lengths * right.matrix.row_lengths)
    is_binary, n = draft.binaries, draft.lp.columns
    is_swapped = np.where(is_binary[first] == is_binary[second], first > second, is_binary[second])
    first, second = np.where(is_swapped, (second, first), (first, second))
    pairs, number = np.unique(first * np.int64(n) + second, return_inverse=True)
    shape = draft.lp.rows + 1, len(pairs)
    summed = SparseMatrix.from_sums(owners % shape[0], number, weights, shape)
    owners = np.where(summed.entry_rows < draft.lp.rows, summed.entry_rows, -1)
    first, second = np.divmod(pairs[summed.index], n)
    weights, is_own = summed.value, is_binary[first] & (first == second)
    draft.add_to(owners[is_own], LinearSums.of_columns(first[is_own], n).times(weights[is_own]))
    rest = Terms.of_columns(owners, weights, (first, second), n)
    _add_products(rest.where(is_binary[first] & ~is_own), draft, linear, budget)
    return rest.where(~is_binary[first])


def _complemented(left: LinearSums, right: LinearSums, draft: Draft) -> tuple[LinearSums, ...]:
    """A factor M (1 − z) gets a column for 1 − z, or else its M would round other terms away."""
    both, is_binary = LinearSums.stacked(left, right), draft.binaries
    matrix, owners = both.matrix, both.matrix.entry_rows
    is_single = (matrix.row_lengths == 1)[owners] & is_binary[matrix.index]
    is_flipped = is_single & (matrix.value == -both.constants[owners])
    columns, number = np.unique(matrix.index[is_flipped], return_inverse=True)
    ones = np.ones(len(columns))
    flipped = draft.add_columns(0 * ones, ones, is_whole=True)
    originals = LinearSums.of_columns(columns, draft.lp.columns)
    draft.add_rows(flipped.plus(originals), 1.0, 1.0, np.full(len(columns), -1))
    index, constants = matrix.index.copy(), both.constants.copy()
    index[is_flipped], constants[owners[is_flipped]] = flipped.matrix.index[number], 0.0
    values = np.where(is_flipped, -matrix.value, matrix.value)
    both = LinearSums(
        SparseMatrix.from_rows(matrix.start, index, values, draft.lp.columns), constants
    )
    return tuple(map(both.take, np.arange(len(both)).reshape(2, -1)))


def _add_products(terms: Terms, draft: Draft, linear: Problem, budget: Budget) -> None:
    """Each is of a binary z and a column x, and gets only the rows on the side that it presses."""
    if not len(terms):
        return
    n, pressure = draft.lp.columns, draft.signs[terms.owners] * terms.weights
    keys = terms.left.matrix.index * np.int64(n) + terms.right.matrix.index
    pairs, firsts, number = np.unique(keys, return_index=True, return_inverse=True)
    (z, x), owners = np.divmod(pairs, n), terms.owners[firsts]
    lower, upper = _finite_bounds(x, draft.origins[owners], draft.lp, linear, budget)
    products = draft.add_columns(np.minimum(lower, 0.0), np.maximum(upper, 0.0))
    draft.add_to(terms.owners, products.take(number).times(terms.weights))
    on, factor = LinearSums.of_columns(z, n), LinearSums.of_columns(x, n)
    less_factor = products.plus(factor.times(np.full(len(x), -1.0)))
    for sign, near, far in ((1.0, lower, upper), (-1.0, upper, lower)):
        is_pressed = np.bincount(number, sign * pressure >= 0) > 0
        # sign × w is at least that of near × z, and of x − far × (1 − z).
        when_off = products.plus(on.times(-near)), is_pressed & (near != 0)
        when_on = less_factor.plus(replace(on, constants=-np.ones(len(x))).times(-far)), is_pressed
        for sums, is_needed in (when_off, when_on):
            rows = np.flatnonzero(is_needed)
            draft.add_rows(
                sums.take(rows).times(np.full(len(rows), sign)), 0.0, np.inf, owners[rows]
            )


def _finite_bounds(
    columns: IndexArray, owners: IndexArray, lp: Problem, linear: Problem, budget: Budget
) -> tuple[FloatArray, FloatArray]:
    bounds = np.array((lp.lower, lp.upper))
    if np.isinf(bounds[:, columns]).any() and (domain := propagated(linear, budget)):
        own = bounds[:, : linear.columns]
        own[:] = np.where(np.isinf(own), bounds_of(domain.bound), own)
    if (is_open := np.isinf(bounds[:, columns]).any(axis=0)).any():
        raise UnboundedFactor([int(columns[is_open.argmax()])], int(owners[is_open.argmax()]))
    return bounds[0, columns], bounds[1, columns]
