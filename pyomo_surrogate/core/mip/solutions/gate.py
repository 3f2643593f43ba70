"""The way from one worker's points to the incumbent, and from the incumbent to its cutoff."""

from collections.abc import Callable

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.state import SearchState

# The source of a solution that no heuristic has found.
RELAXATION = "the relaxation"


class SolutionGate:
    """Points and objectives are those of `problem`. The log credits solutions to `source`."""

    def __init__(self, problem: Subproblem, state: SearchState) -> None:
        self._problem, self._state, self.source = problem, state, RELAXATION
        self._seen: FloatArray | None = None
        # Whether a point violates a known row that the relaxation is still to get.
        self.is_premature: Callable[[FloatArray], bool] | None = None

    def submit(self, x: FloatArray, must_solve: bool) -> bool:
        if self.source is RELAXATION and self.is_premature and self.is_premature(x):
            return False
        return self._state.submit(self._problem, x, self.source, must_solve=must_solve)

    def cutoff(self) -> float:
        return self._problem.cutoff(self._state.target())

    def new_incumbent(self) -> FloatArray | None:
        """None unless it has changed since the last call, and is of the same formulation."""
        x = self._state.incumbent.x
        if x is None or x is self._seen or len(x) != self._problem.formulation.lp.columns:
            return None
        self._seen = x
        return self._problem.restrict(x)
