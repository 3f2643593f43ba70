"""The state of a search: its incumbent, its bound, and the gap that it must close."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem, objective_step
from pyomo_surrogate.core.mip.settings import Listener
from pyomo_surrogate.core.mip.solutions.held import HeldLps
from pyomo_surrogate.core.mip.solutions.lazy_gate import LazyGate
from pyomo_surrogate.core.mip.solutions.verification import Incumbent, verified
from pyomo_surrogate.core.outcome import Milestone
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.tolerances import EQUAL_SHARE, ROUNDING, SURROGATE_SHARE

# For about a hundredth of a second a gap up to this share is not used, so small models end exactly.
EXACT_WORK, SLIGHT_GAP = 3e7, 1e-4
# The search keeps a little inside the gap, so that rounding takes no reported gap beyond it.
GAP_USED = 0.9999
# The work of verifying a solution, for each entry and in any case.
VERIFYING_WORK, LEAST_VERIFYING_WORK = 30, 3e5
# A longer history is thinned by half.
MOST_MILESTONES = 2000


class OutOfNodes(Exception):
    """Unwinds the search at the node limit."""


class Stopped(Exception):
    """Unwinds the search where its listener has had enough."""


class SearchState:
    def __init__(self, lp: Problem, context: Context, listener: Listener | None = None) -> None:
        self.context, self.listener, self.pools = context, listener, context.pools
        self._lazy_gate: LazyGate | None = None
        if (pools := self.pools) and pools.lazy:
            self._lazy_gate = (pools.gate or LazyGate)(lp, pools.lazy, pools.first, context)
        self._held_lps = None if self._lazy_gate else HeldLps(lp, context)
        self.incumbent, self.bound, self.nodes = Incumbent(), -math.inf, 0
        self.milestones: list[Milestone] = []
        # While the problem is in pieces, the bound of one says nothing of the whole.
        self.is_split = False
        # What counts as a small objective: 1, or less where all its terms are.
        self.objective_scale = min(float(np.abs(lp.cost).max(initial=0.0)), 1.0) or 1.0
        # The least bound of the nodes that were given up within the gap.
        self.given_up_bound = math.inf
        self._offset, self._earlier_work = lp.offset, -self.budget.work
        self._lp, self._step = lp, objective_step(lp)

    @property
    def budget(self) -> Budget:
        return self.context.budget

    @property
    def held_lps(self) -> HeldLps:
        held_lps = self._lazy_gate.held_lps(self.budget) if self._lazy_gate else self._held_lps
        assert held_lps
        return held_lps

    @property
    def lazy_rows(self) -> int:
        """How many have been found."""
        return self.pools.lazy.count if self.pools and self.pools.lazy else 0

    @property
    def work(self) -> float:
        """Since the search began. A sub-MIP counts that of the search around it too."""
        return self._earlier_work + self.budget.work

    def for_sub_mip(self, budget: Budget) -> SearchState:
        """It starts from this incumbent, and changes nothing here."""
        inner, context = copy(self), self.context.inner("vertex", budget)
        inner.context = replace(context, options=replace(context.options, node_limit=None))
        inner.milestones, inner._earlier_work, inner.listener = [], self.work, None
        return inner

    def for_partner(self) -> SearchState:
        """Likewise, and it shares nothing that changes, so it may be on another thread."""
        budget = self.budget.child()
        budget.heartbeat = None
        partner = self.for_sub_mip(budget)
        partner._held_lps = HeldLps(self._lp, partner.context)
        return partner

    def target(self) -> float:
        """Only solutions up to this objective are sought. It never rises."""
        best, scale = self.incumbent.objective, self.objective_scale
        if best < math.inf and self.work < EXACT_WORK:
            is_slight = self.context.options.gap_at(best, scale) <= SLIGHT_GAP * (abs(best) + scale)
            return best - self.precision if is_slight else self.needed_bound()
        return self.needed_bound()

    def needed_bound(self) -> float:
        """The incumbent is optimal once the bound has reached this."""
        if (best := self.incumbent.objective) == math.inf:
            return best
        gap = self.context.options.gap_at(best, self.objective_scale)
        return best - max(GAP_USED * gap, self.precision)

    @property
    def precision(self) -> float:
        """Two objectives that differ by less count as equal."""
        best = self.incumbent.objective
        size = min(abs(best), abs(best - self._offset)) + self.objective_scale
        equal = EQUAL_SHARE * size + SURROGATE_SHARE * abs(best)
        # A whole step counts, as far as a float can hold it.
        return min(equal, max(self._step / 2, ROUNDING * abs(best))) if self._step else equal

    def raise_bound(self, bound: float) -> None:
        if self.is_split:
            return
        best, bound = self.incumbent.objective, min(bound, self.given_up_bound)
        is_closed = best < math.inf and bound >= best - self.precision / GAP_USED
        self.bound = best if is_closed else min(max(self.bound, bound), best)

    def give_up(self, bound: float) -> bool:
        """Leave a node with this bound unsettled, if the gap allows that."""
        if bound >= self.needed_bound():
            self.given_up_bound = min(self.given_up_bound, bound)
        return bound >= self.needed_bound()

    def submit(self, problem: Subproblem, x: FloatArray, source: str, *, must_solve: bool) -> bool:
        """Verify a point, and adopt it if it is better. Return whether its integers were decided.

        With `must_solve`, its continuous values are found anew.
        """
        self.charge_for_verifying(problem.formulation.lp)
        formulation, point = problem.formulation, problem.restore(x)
        if gate := self._lazy_gate:
            found = gate.verified(problem, point, self.incumbent, self.budget, must_solve)
        else:
            found = verified(formulation, point, self.held_lps, self.budget, must_solve)
        if found:
            self.adopt(found, source)
        return found is not None

    def adopt(self, found: Incumbent, source: str) -> None:
        """Take a verified solution if it is better."""
        if found.objective < self.incumbent.objective:
            self.incumbent, self.bound = found, min(self.bound, found.objective)
            if self.context.journal.log:
                shown = self.context.journal.sign * found.objective + 0.0
                self.context.journal.say("plan", f"{shown:<15.9g} by {source}")
            if self.listener:
                self.listener.on_report(self)

    def charge_for_verifying(self, lp: Problem) -> None:
        self.budget.work += LEAST_VERIFYING_WORK + VERIFYING_WORK * lp.matrix.nonzeros

    def report(self) -> None:
        """Keep a milestone if the incumbent or the bound has moved, and log a line when due."""
        history, best = self.milestones, self.incumbent.objective
        if not history or (history[-1].incumbent, history[-1].bound) != (best, self.bound):
            history.append(Milestone(self.budget.elapsed, self.nodes, best, self.bound))
        if len(history) > MOST_MILESTONES:
            del history[1:-1:2]
        if self.context.journal.is_line_due():
            self.context.journal.say("tree", self.describe())
        if self.listener:
            self.listener.on_report(self)

    def describe(self) -> str:
        best, sign = self.incumbent.objective, self.context.journal.sign
        gap = (best - self.bound) / abs(best) if 0 < abs(best) < math.inf else math.inf
        shown = f"{sign * best + 0.0:.9g}" if best < math.inf else "none"
        closeness = f"{gap:.2%}" if gap < math.inf else "-"
        return (
            f"plan {shown:<15} bound {sign * self.bound + 0.0:<15.9g} gap {closeness:<8} "
            f"nodes {self.nodes:,}"
        )
