"""Many solves under one time limit. Each starts from the last basis on the same matrix."""

from dataclasses import replace

from pyomo_surrogate.core.continuous.memory import Memory
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Positions, Solution
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve

# Nodes for a side question, whose search might never end where integers have no bounds.
TRIAL_NODES = 1000
# Its share of the time limit, so that slow nodes leave time for the other questions.
TRIAL_SHARE = 0.2
# A gap that any solution is within, unless no bound is known.
ANY_GAP = 1e30


def until_first_solution(options: Options) -> Options:
    """For asking whether a discrete problem has an optimum, and not what it is."""
    return replace(options, abs_gap=ANY_GAP)


def within_nodes(options: Options, nodes: int) -> Options:
    limit = options.node_limit
    return replace(options, node_limit=nodes if limit is None else min(limit, nodes))


class Session:
    def __init__(self, options: Options, budget: Budget | None = None) -> None:
        """`budget` takes the place of the option `time_limit`."""
        # An analysis needs no history, and only a vertex has the digits that a proof needs.
        self._options = replace(options, solution="auto", duals="any", trace=False)
        self.budget, self._memory = budget or Budget(options.time_limit), Memory()
        self._matrix: SparseMatrix | None = None
        self._basis: Positions | None = None

    def solve(self, lp: Problem) -> Solution:
        """Solve in the time that is left. Raise OutOfTime if there is none."""
        return self._solve(lp, self._options, None)

    def trial(self, lp: Problem, nodes: int, seconds: float) -> Solution:
        """The same within `nodes`, and within the longer of `seconds` and TRIAL_SHARE."""
        share = TRIAL_SHARE * (self.budget.deadline - self.budget.started)
        return self._solve(lp, within_nodes(self._options, nodes), max(seconds, share))

    def _solve(self, lp: Problem, options: Options, seconds: float | None) -> Solution:
        self.budget.check_time()
        basis = self._basis if lp.matrix is self._matrix else None
        with self.budget.child(seconds=seconds) as budget:
            solution = solve(lp, options, basis=basis, memory=self._memory, budget=budget)
        if solution.basis is not None:
            self._matrix, self._basis = lp.matrix, solution.basis
        return solution
