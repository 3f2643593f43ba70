"""Penalties as the costs of columns that rest on a bound.

Otherwise rows would get duals of the size of M, whose rounding exceeds any gap.
"""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.products import smallest_nonzero
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.tolerances import DUST, PENALTY_RATIO
from pyomo_surrogate.core.transforms.new_columns import NewColumns, with_new_columns

# Penalties within this ratio are one tier.
TIER_RATIO = 1e4


def with_penalties_in_cost(lp: Problem) -> Problem:
    """For `total == c x + M s` with the cost on `total`. `lp` itself if it has no such row."""
    matrix = lp.matrix
    has_penalty = matrix.largest_in_rows() >= PENALTY_RATIO * matrix.smallest_in_rows()
    is_definition = has_penalty & (lp.row_lower == lp.row_upper) & ~lp.has_tail
    if not is_definition.any():
        return lp
    priced = matrix.keep_entries(lp.cost[matrix.index] != 0)
    rows = np.flatnonzero(is_definition & (priced.row_lengths == 1))
    totals, entries = priced.index[priced.start[rows]], priced.value[priced.start[rows]]
    is_total = (matrix.T.row_lengths[totals] == 1) & (np.abs(entries) == 1)
    if not is_total.any():
        return lp
    duals = np.zeros(lp.rows)
    duals[rows[is_total]] = (lp.cost[totals] / entries)[is_total]
    # Rows that share a column could round its cost away.
    if (matrix.keep_entries(duals[matrix.entry_rows] != 0).T.row_lengths > 1).any():
        return lp
    offset = lp.offset + duals @ np.where(is_definition, lp.row_lower, 0.0)
    return replace(lp, cost=lp.reduced_cost(duals), offset=float(offset))


def with_penalty_totals(lp: Problem, context: Context) -> tuple[Problem, tuple[NewColumns, ...]]:
    """For those on free columns. If the relaxation keeps a tier's sum from going negative, a new
    column for that sum takes the cost, and has that bound.
    """
    is_free = np.isinf(lp.lower) & np.isinf(lp.upper) & ~lp.whole
    sizes = np.abs(lp.cost) * is_free
    sizes[sizes < PENALTY_RATIO * smallest_nonzero(lp.cost)] = 0.0
    steps = []
    while sizes.any():
        tier = np.flatnonzero(TIER_RATIO * sizes > sizes.max())
        # A power of two, so that the shares are exact.
        unit, shares = 2.0 ** np.floor(np.log2(sizes[tier].min())), np.zeros(lp.columns)
        shares[tier], sizes[tier] = lp.cost[tier] / unit, 0.0
        alone = replace(lp.relaxation(), cost=shares, offset=0.0, tails=None)
        least = find_verdict(Verifier(alone), context.inner("vertex"))
        if isinstance(least, Optimum) and abs(least.objective) <= DUST:
            steps.append(total := NewColumns(SparseMatrix.from_dense([-shares]), np.zeros(1)))
            cost, lower = (
                np.append(lp.cost - unit * shares, unit),
                np.append(lp.lower, least.objective),
            )
            lp = replace(with_new_columns(lp, total, np.zeros(1, bool)), cost=cost, lower=lower)
    return lp, tuple(steps)
