"""The tolerance at which a slight conflict would pass."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pyomo_surrogate.core.analysis.session import TRIAL_NODES
from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.slight_conflicts import least_tolerance
from pyomo_surrogate.core.errors import SizeError, UnboundedTieBreak
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve

# A conflict that needs more than these is no longer rounding in the data.
TOLERANCES = (1e-7, 1e-6)


def passing_tolerance(
    lp: Problem,
    options: Options,
    solution: Solution,
    budget: Budget,
    target: FloatArray | None = None,
    tie_breaks: Sequence[FloatArray] = (),
) -> float | None:
    """The first of TOLERANCES at which an infeasible LP is found to solve, in the time left."""
    if solution.farkas is None:
        return None
    least = least_tolerance(lp, solution.farkas)
    if lp.is_discrete:
        # Only a solution shows that the tolerance helps, and a hint is not worth a long search.
        options = replace(options, rel_gap=math.inf, abs_gap=math.inf, node_limit=TRIAL_NODES)
    for tolerance in TOLERANCES:
        if tolerance < least or tolerance <= options.tolerance:
            continue
        looser = replace(options, tolerance=tolerance, trace=False)
        try:
            found = solve(lp, looser, target=target, tie_breaks=tie_breaks, budget=budget)
            if found.status is Status.OPTIMAL:
                return tolerance
        except (SizeError, UnboundedTieBreak):
            break
    return None
