"""Of the conflicts that some rows cause, those among their neighbours are the easiest to read."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.analysis.session import TRIAL_NODES, Session
from pyomo_surrogate.core.arrays import IndexArray
from pyomo_surrogate.core.errors import NotConvex
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.runtime.budget import OutOfTime

# Each step adds the rows that share a column with those before.
MOST_STEPS = 4


def nearest_infeasible(
    lp: Problem, proof: Solution, rows: IndexArray, session: Session
) -> tuple[Problem, Solution]:
    """The problem with only the nearest rows that are still infeasible, and the proof of that.

    The other rows lose their limits, and keep their places.
    """
    is_near, matrix = np.isin(np.arange(lp.rows), rows), lp.matrix
    with suppress(OutOfTime, NotConvex):
        for _ in range(MOST_STEPS):
            is_reached = np.bincount(matrix.index, is_near[matrix.entry_rows], lp.columns) > 0
            is_wider = is_near | (
                matrix.term_sizes(np.where(lp.lower < lp.upper, is_reached, 0.0)) > 0
            )
            if is_wider.all():
                break
            part = replace(
                without_cost(lp),
                row_lower=np.where(is_wider, lp.row_lower, -np.inf),
                row_upper=np.where(is_wider, lp.row_upper, np.inf),
            )
            found = session.trial(part, TRIAL_NODES, proof.seconds)
            if found.status is Status.INFEASIBLE:
                return part, found
            is_near = is_wider
    return lp, proof
