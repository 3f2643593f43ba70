"""The shapes on which `auto` tries pivots first, and the signs on which it gives them up.

A Newton step visits every entry many times, and every pair in a column. With few rows or columns
for its entries, an LP may need fewer pivots than a few such steps would cost. Work is counted in
passes over the matrix. An LP is *narrow* if it is wide or slim: either way its bases are small.
"""

from collections.abc import Iterator

import numpy as np

from pyomo_surrogate.core.methods.pivot import pivot
from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.simplex.simplex import SLICE_WORK

# On a smaller LP there is little to gain, if it is narrow and if it is dense.
LEAST_NARROW, LEAST_DENSE = 5000, 50_000
# A wide LP has at most so many rows, and at least so many columns for each.
FEW_ROWS, COLUMNS_PER_ROW = 100, 1000
# A slim one has this share of all entries. It has at most so many rows or columns, and so many
# times more of the other.
FULL_SHARE, SHORT_SIDE, ASPECT = 0.25, 200, 3
# With fewer columns than this, a Newton step costs hardly more than a pivot.
FEWEST_COLUMNS = 8
# In a dense one the mean row has so many entries, and the mean entry's column so many.
LONG_ROW, LONG_COLUMN = 50, 20
# In a pass, a variable costs as much as this many entries.
VARIABLE_WORK = 3
# The passes between two looks, and in all: no more than `newton` takes on such LPs.
SLICE_PASSES, MOST_PASSES = 20, 500
# They are given up if each takes more passes than these, on a dense LP and on a narrow one,
DENSE_PIVOT, NARROW_PIVOT = 1, 10
# whose first pivots may take this many more in flipping bounds,
FIRST_FLIPS = 100
# or if the violated rows of a dense LP grow by this factor from the first look on.
MOST_GROWTH = 2
# In an LP that is scaled to about 1.
VIOLATION = 1e-7


def easy_pivots(task: Task) -> Iterator[Proposal]:
    """Nothing, unless the shape favours them. A limit on steps is meant for far longer ones."""
    lp = task.lp
    if lp.matrix.nonzeros < LEAST_NARROW or task.start or task.options.iteration_limit:
        return
    is_narrow = _is_wide(lp) or _is_slim(lp)
    if not (is_narrow or _is_dense(lp)):
        return
    passes, pivots, most_violated = 0.0, 0, None
    one_pass = lp.matrix.nonzeros + VARIABLE_WORK * (lp.rows + lp.columns)
    slice_work = min(SLICE_PASSES * one_pass, SLICE_WORK)
    for proposal in pivot(task, slice_work):
        yield proposal
        passes += proposal.work / one_pass
        pivots += proposal.steps
        # A shorter stretch has ended a round, perhaps at the optimum.
        if proposal.work < slice_work:
            continue
        allowed = FIRST_FLIPS + pivots * NARROW_PIVOT if is_narrow else pivots * DENSE_PIVOT
        if passes > min(allowed, MOST_PASSES):
            return
        if not is_narrow:
            violated = _violated(lp, proposal)
            most_violated = MOST_GROWTH * violated if most_violated is None else most_violated
            if violated > most_violated:
                return


def _is_wide(lp: Problem) -> bool:
    return lp.rows <= FEW_ROWS and lp.columns >= COLUMNS_PER_ROW * lp.rows


def _is_slim(lp: Problem) -> bool:
    """Where many columns have two bounds, as in a knapsack, pivots are many and slow."""
    short, long = sorted(lp.matrix.shape)
    if short > min(SHORT_SIDE, long / ASPECT) or lp.matrix.nonzeros < FULL_SHARE * short * long:
        return False
    boxed = np.count_nonzero(np.isfinite(lp.upper - lp.lower))
    return lp.columns >= FEWEST_COLUMNS and bool(boxed <= ASPECT * lp.rows)


def _is_dense(lp: Problem) -> bool:
    nonzeros = lp.matrix.nonzeros
    if nonzeros < max(LEAST_DENSE, LONG_ROW * lp.rows):
        return False
    return bool(np.square(lp.matrix.T.row_lengths, dtype=float).sum() >= LONG_COLUMN * nonzeros)


def _violated(lp: Problem, proposal: Proposal) -> int:
    values, (lower, upper) = lp.values(proposal.point.x), lp.bounds
    return int(np.count_nonzero(np.maximum(lower - values, values - upper) > VIOLATION))
