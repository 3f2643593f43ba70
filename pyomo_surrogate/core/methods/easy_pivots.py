"""The shapes on which `auto` tries pivots first, and the signs on which it gives them up.

A Newton step visits every entry many times, and every pair in a column. With few rows for its
entries, an LP may need fewer pivots than a few such steps would cost. Work is counted here in
passes over the matrix.
"""

from collections.abc import Iterator

import numpy as np

from pyomo_surrogate.core.basis.simplex import SLICE_WORK
from pyomo_surrogate.core.methods.pivot import pivot
from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.problem import LinearProgram

# On a smaller LP there is little to gain.
LEAST_NONZEROS = 50_000
# A wide LP has at most so many rows, and at least so many columns for each.
FEW_ROWS, COLUMNS_PER_ROW = 100, 1000
# In a dense one the mean row has so many entries, and the mean entry's column so many.
LONG_ROW, LONG_COLUMN = 50, 20
# The passes between two looks, and in all: about half of what `newton` takes on such LPs.
LOOK_PASSES, MOST_PASSES = 20, 500
# They are given up if each takes more passes than these, on a dense LP and on a wide one,
DENSE_PIVOT, WIDE_PIVOT = 1, 10
# or if the violated rows of a dense LP grow by this factor from the first look on.
MOST_GROWTH = 2
# In an LP that is scaled to about 1.
VIOLATION = 1e-7


def easy_pivots(task: Task) -> Iterator[Proposal]:
    """Nothing, unless the shape favours them. A limit on steps is meant for far longer ones."""
    lp = task.lp
    if lp.matrix.nonzeros < LEAST_NONZEROS or task.start or task.options.iteration_limit:
        return
    is_wide = lp.rows <= FEW_ROWS and lp.columns >= COLUMNS_PER_ROW * lp.rows
    if not (is_wide or _is_dense(lp)):
        return
    passes, pivots, most_violated = 0.0, 0, None
    look_work = min(LOOK_PASSES * lp.matrix.nonzeros, SLICE_WORK)
    for proposal in pivot(task, look_work):
        yield proposal
        passes += proposal.work / lp.matrix.nonzeros
        pivots += proposal.steps
        # A shorter stretch has ended a round, perhaps at the optimum.
        if proposal.work < look_work:
            continue
        if passes > min(MOST_PASSES, pivots * (WIDE_PIVOT if is_wide else DENSE_PIVOT)):
            return
        if not is_wide:
            violated = _violated(lp, proposal)
            most_violated = MOST_GROWTH * violated if most_violated is None else most_violated
            if violated > most_violated:
                return


def _is_dense(lp: LinearProgram) -> bool:
    nonzeros = lp.matrix.nonzeros
    if nonzeros < LONG_ROW * lp.rows:
        return False
    return bool(np.square(lp.matrix.T.row_lengths, dtype=float).sum() >= LONG_COLUMN * nonzeros)


def _violated(lp: LinearProgram, proposal: Proposal) -> int:
    values, (lower, upper) = lp.values(proposal.point.x), lp.bounds
    return int(np.count_nonzero(np.maximum(lower - values, values - upper) > VIOLATION))
