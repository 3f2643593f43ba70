"""A point of the tangents' LP is no solution. Its integers get their values from the cones."""

from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.discrete.held import held_optimum
from pyomo_surrogate.core.conic.discrete.tangents import Tangents
from pyomo_surrogate.core.conic.driver import solve_curved
from pyomo_surrogate.core.conic.proof import written_error
from pyomo_surrogate.core.conic.reading.form import ConicForm
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.lazy_rows.pool import Pools, RowPool
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.solutions.lazy_gate import LazyGate
from pyomo_surrogate.core.mip.solutions.verification import Incumbent, verified
from pyomo_surrogate.core.mip.state import Stopped
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget

# The work of a held solve besides its steps, in any case and for each entry.
HELD_WORK, ENTRY_WORK = 3e6, 300


class Plans:
    """Those that one search has tried, by their integers. `pools` are the user's."""

    def __init__(
        self, given: Problem, form: ConicForm, tangents: Tangents, pools: Pools | None
    ) -> None:
        self.given, self.form, self.tangents, self._pools = given, form, tangents, pools
        self._known: dict[bytes, Incumbent | None] = {}
        self._solved: dict[tuple[bytes, int], Solution] = {}
        self._forwarded = pools.first if pools else 0
        self.least_square = 0.0
        self.misfit: FloatArray | None = None

    def check_units(self, x: FloatArray | None) -> None:
        """Stop the search at a `misfit`, whose squares are too slight for the tangents to tell."""
        if x is not None and 0 < self.tangents.atoms.largest_square(x) < self.least_square:
            self.misfit = x
            raise Stopped

    def best(self, lower: FloatArray, upper: FloatArray, context: Context) -> Incumbent | None:
        """The optimum within those bounds, if a first try finds it."""
        lp, n, key = self.form.lp, self.form.lp.columns, self._key(lower, upper)
        while key not in self._known:
            context.budget.work += HELD_WORK + ENTRY_WORK * lp.matrix.nonzeros
            x = held_optimum(
                self.with_lazy_rows(lp), self.form.cones, lower[:n], upper[:n], context
            )
            if x is None or not self.meets_curves(x, lower, upper, context):
                self._known[key] = None
                continue
            self.tangents.add_at(x := self.tangents.atoms.extended(x))
            if not self.is_refused(x, context):
                self._known[key] = self.at(x, lower, upper)
        return self._known[key]

    def solved(self, lower: FloatArray, upper: FloatArray, context: Context) -> Solution:
        """With all the retries of a continuous solve."""
        held = self.with_lazy_rows(self.held(lower, upper))
        if (key := (self._key(lower, upper), held.rows)) not in self._solved:
            found = solve_curved(held, context.inner("auto"), None, ())
            context.budget.check()
            self._solved[key] = found
        return self._solved[key]

    def _key(self, lower: FloatArray, upper: FloatArray) -> bytes:
        lp = self.form.lp
        is_held = np.flatnonzero(lp.whole | lp.in_sets)
        return np.append(lower[is_held], upper[is_held]).tobytes()

    def at(self, x: FloatArray, lower: FloatArray, upper: FloatArray) -> Incumbent:
        return Incumbent(self.given.objective(x[: self.given.columns]), x, (lower, upper))

    def held(self, lower: FloatArray, upper: FloatArray) -> Problem:
        n = self.given.columns
        return replace(self.given.relaxation(), lower=lower[:n], upper=upper[:n])

    def meets_curves(
        self, x: FloatArray, lower: FloatArray, upper: FloatArray, context: Context
    ) -> bool:
        error = written_error(self.held(lower, upper), x[: self.given.columns])
        return error <= context.options.tolerance

    def with_lazy_rows(self, lp: Problem) -> Problem:
        pools = self._pools
        return pools.lazy.added_to(lp, pools.first) if pools and pools.lazy else lp

    def is_refused(self, x: FloatArray, context: Context) -> bool:
        """By the user's function, whose rows join the tangents."""
        if not (self._pools and (pool := self._pools.lazy)):
            return False
        is_refused = pool.refuses(x, context.options.tolerance, context.budget)
        self.tangents.pool.take_over(pool, self._forwarded)
        self._forwarded = pool.count
        return is_refused


class ConicGate(LazyGate):
    def __init__(
        self, plans: Plans, lp: Problem, pool: RowPool, first: int, context: Context
    ) -> None:
        super().__init__(lp, pool, first, context)
        self._plans = plans

    def verified(
        self,
        problem: Subproblem,
        point: FloatArray,
        incumbent: Incumbent,
        budget: Budget,
        must_solve: bool,
    ) -> Incumbent | None:
        plans, formulation = self._plans, problem.formulation
        plans.check_units(incumbent.x)
        lower, upper = formulation.held_bounds(point)
        if (lower > upper).any():
            return Incumbent()
        context = self._context.inner("vertex", budget)
        is_cut_off = plans.tangents.cut_off(point[: len(lower)])
        found = plans.best(lower, upper, context)
        if found is None and not is_cut_off:
            found = self._by_tangents(problem, point, incumbent, context)
        if found is None or found.x is None:
            return found
        return replace(found, x=np.append(found.x[: len(lower)], point[len(lower) :]))

    def _by_tangents(
        self, problem: Subproblem, point: FloatArray, incumbent: Incumbent, context: Context
    ) -> Incumbent | None:
        """Where the cones have no inside or no point, until the LP's own optimum tells."""
        plans, budget = self._plans, context.budget
        solve = partial(verified, problem.formulation, point, budget=budget, must_solve=True)
        while (found := solve(self.held_lps(budget))) and found.x is not None and found.bounds:
            if found.objective >= incumbent.objective:
                return Incumbent()
            budget.check()
            if plans.tangents.cut_off(x := found.x[: len(found.bounds[0])]):
                continue
            last = plans.solved(*found.bounds, context)
            if last.status is Status.INFEASIBLE:
                return Incumbent()
            if last.status is Status.OPTIMAL and last.x is not None:
                x = np.append(last.x, x[len(last.x) :])
            elif not plans.meets_curves(x, *found.bounds, context):
                return None
            if not plans.is_refused(x, context):
                return plans.at(x, *found.bounds)
        return found
