"""With lazy rows, a solution must meet those that are known, and then pass their function."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.lazy_rows.pool import RowPool
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.solutions.held import HeldLps
from pyomo_surrogate.core.mip.solutions.verification import Incumbent, verified
from pyomo_surrogate.core.outcome import Position
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget

# The work of taking in more rows, for each entry of all.
ENTRY_WORK = 100


class LazyGate:
    """`held_lps` has all the rows that were known when it was last asked for."""

    def __init__(self, lp: Problem, pool: RowPool, first: int, context: Context) -> None:
        self._lp, self._pool, self._first, self._context = lp, pool, first, context
        self._held_lps, self._count = HeldLps(lp, context), first

    def held_lps(self, budget: Budget) -> HeldLps:
        if more := self._pool.count - self._count:
            basis, lp = self._held_lps.basis, self._pool.added_to(self._lp, self._first)
            self._held_lps, self._count = HeldLps(lp, self._context), self._pool.count
            if basis is not None:
                self._held_lps.basis = np.pad(basis, (0, more), constant_values=Position.BASIC)
            budget.work += ENTRY_WORK * lp.matrix.nonzeros
        return self._held_lps

    def verified(
        self,
        problem: Subproblem,
        point: FloatArray,
        incumbent: Incumbent,
        budget: Budget,
        must_solve: bool,
    ) -> Incumbent | None:
        """As `verified`. The function sees only what would be better than the incumbent."""
        while True:
            held_lps = self.held_lps(budget)
            found = verified(problem.formulation, point, held_lps, budget, must_solve)
            if found is None or found.x is None or found.objective >= incumbent.objective:
                return found
            if not self._pool.refuses(found.x, self._context.options.tolerance, budget):
                return found
            budget.check()
            must_solve = True
