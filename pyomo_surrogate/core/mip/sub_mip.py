"""A short search for solutions in a part of the problem."""

import math
from contextlib import suppress

from pyomo_surrogate.core.mip.branch_and_cut import branch_and_cut
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.settings import Settings
from pyomo_surrogate.core.mip.solutions.verification import Incumbent
from pyomo_surrogate.core.mip.state import SearchState
from pyomo_surrogate.core.runtime.budget import OutOfSteps, OutOfTime


def solve_sub_mip(
    problem: Subproblem, parent: SearchState, settings: Settings, most_work: float
) -> tuple[Incumbent, float]:
    """Return its best solution, or else the parent's, and a bound on any better one in it.

    `settings` are the parent's. At a user's limit it returns too, and the parent's budget raises.
    """
    with parent.budget.child(work=most_work) as budget:
        state, bound = parent.for_sub_mip(budget), -math.inf
        with suppress(OutOfTime, OutOfSteps):
            bound = branch_and_cut(problem, state, settings.for_sub_mip())
    return state.incumbent, bound
