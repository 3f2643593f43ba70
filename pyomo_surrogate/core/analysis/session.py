"""Many solves under one time limit."""

from dataclasses import replace
from time import perf_counter

from pyomo_surrogate.core.budget import Budget
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Solution
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.solve import solve


class Session:
    def __init__(self, options: Options) -> None:
        # An analysis needs no history, and any optimum serves it.
        self._options = replace(options, solution="any", duals="any", trace=False)
        self._budget = Budget(options.time_limit)

    @property
    def is_over(self) -> bool:
        return perf_counter() >= self._budget.deadline

    def solve(self, lp: LinearProgram) -> Solution:
        """Solve in the time that is left. Raise OutOfTime if there is none."""
        self._budget.check_time()
        limit = self._options.time_limit
        left = None if limit is None else max(limit - self._budget.elapsed, 0.0)
        return solve(lp, replace(self._options, time_limit=left))
