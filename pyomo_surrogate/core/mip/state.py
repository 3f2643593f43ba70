"""Where a search stands: its incumbent, its bound, and what it has spent."""

import math
from collections.abc import Callable

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.mip.node.meter import Meter
from pyomo_surrogate.core.mip.solutions.incumbent import Incumbent
from pyomo_surrogate.core.mip.subproblem import Subproblem, objective_step
from pyomo_surrogate.core.outcome import Milestone
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tolerances import EQUAL_SHARE, ROUNDING, SURROGATE_SHARE

# For about a hundredth of a second a gap up to this share is not used, so small models end exactly.
EXACT_WORK, SLIGHT_GAP = 3e7, 1e-4
# The search keeps a little inside the gap, so that rounding takes no reported gap beyond it.
GAP_USED = 0.9999
# What the check of a solution costs, for each entry and in any case.
PLAN_WORK, LEAST_PLAN_WORK = 30, 3e5
# A longer history is thinned by half.
MOST_MILESTONES = 2000


class OutOfNodes(Exception):
    """Unwinds the search at the node limit."""


class Standing:
    def __init__(self, lp: Problem, context: Context) -> None:
        self.context, self.incumbent = context, Incumbent(lp, context)
        self.meter = Meter(self.look)
        self.bound, self.nodes = -math.inf, 0
        self.milestones: list[Milestone] = []
        # The main tree sets this, to bring `bound` and `nodes` up to date.
        self.survey: Callable[[], None] = lambda: None
        # While the problem is in pieces, the bound of one says nothing of the whole.
        self.is_split = False
        cost = (lp.exact_penalties or lp).cost
        # What counts as a small objective: 1, or less where all its terms are.
        self.objective_scale = min(float(np.abs(cost).max(initial=0.0)), 1.0) or 1.0
        # The least bound of the nodes that were given up within the gap.
        self.given_up_bound = math.inf
        self._offset, self._counted_pivots = (lp.exact_penalties or lp).offset, 0
        self._step = 0.0 if lp.exact_penalties else objective_step(lp)

    def target(self) -> float:
        """Only solutions up to this objective are sought. It never rises."""
        plan, floor = self.incumbent.objective, self.objective_scale
        if plan < math.inf and self.meter.work < EXACT_WORK:
            is_slight = self.context.options.gap_at(plan, floor) <= SLIGHT_GAP * (abs(plan) + floor)
            return plan - self.precision if is_slight else self.needed_bound()
        return self.needed_bound()

    def needed_bound(self) -> float:
        """The solution is optimal once the bound has reached this."""
        if (plan := self.incumbent.objective) == math.inf:
            return plan
        gap = self.context.options.gap_at(plan, self.objective_scale)
        return plan - max(GAP_USED * gap, self.precision)

    @property
    def precision(self) -> float:
        """Two objectives that differ by less count as equal."""
        plan = self.incumbent.objective
        size = min(abs(plan), abs(plan - self._offset)) + self.objective_scale
        equal = EQUAL_SHARE * size + SURROGATE_SHARE * abs(plan)
        # A whole step counts, as far as a float can hold it.
        return min(equal, max(self._step / 2, ROUNDING * abs(plan))) if self._step else equal

    def raise_bound(self, bound: float) -> None:
        if self.is_split:
            return
        plan, bound = self.incumbent.objective, min(bound, self.given_up_bound)
        is_closed = plan < math.inf and bound >= plan - self.precision / GAP_USED
        self.bound = plan if is_closed else min(max(self.bound, bound), plan)

    def give_up(self, bound: float) -> bool:
        """Leave a node with this bound unsettled, if the gap allows that."""
        if bound >= self.needed_bound():
            self.given_up_bound = min(self.given_up_bound, bound)
        return bound >= self.needed_bound()

    def submit(self, problem: Subproblem, x: FloatArray, *, must_solve: bool) -> bool:
        """Hand a point to the incumbent. Return whether its integers were decided on."""
        formulation = problem.formulation
        self.spend_on_plan(formulation.lp)
        is_decided = self.incumbent.consider(formulation, problem.restore(x), must_solve=must_solve)
        self.note()
        return is_decided

    def spend_on_plan(self, lp: Problem) -> None:
        self.count_steps()
        self.meter.work += LEAST_PLAN_WORK + PLAN_WORK * lp.matrix.nonzeros

    def look(self) -> None:
        """Keep to the limits, and to the log. Being Python, this also lets Ctrl-C through."""
        self.count_steps()
        self.note()
        if self.context.journal.is_line_due():
            self.context.journal.say("tree", self.describe())
        self.context.budget.check()

    def count_steps(self) -> None:
        budget, pivots = self.context.budget, self.meter.pivots
        budget.steps += pivots - self._counted_pivots
        self._counted_pivots = pivots
        self.meter.pivot_limit = pivots + min(budget.step_limit - budget.steps, 2**60)

    def note(self) -> None:
        self.survey()
        history, plan = self.milestones, self.incumbent.objective
        self.bound = min(self.bound, plan)
        if not history or (history[-1].plan, history[-1].bound) != (plan, self.bound):
            history.append(Milestone(self.context.budget.elapsed, self.nodes, plan, self.bound))
        if len(history) > MOST_MILESTONES:
            del history[1:-1:2]

    def describe(self) -> str:
        plan, sign = self.incumbent.objective, self.context.journal.sign
        gap = (plan - self.bound) / abs(plan) if 0 < abs(plan) < math.inf else math.inf
        shown = f"{sign * plan + 0.0:.9g}" if plan < math.inf else "none"
        closeness = f"{gap:.2%}" if gap < math.inf else "-"
        return (
            f"plan {shown:<15} bound {sign * self.bound + 0.0:<15.9g} gap {closeness:<8} "
            f"nodes {self.nodes:,}"
        )
