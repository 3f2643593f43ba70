"""Where a search stands: its plan, its bound, and what it has spent. Smaller searches share it."""

import math
from collections.abc import Callable

from pyomo_surrogate.core.integer.incumbent import Incumbent
from pyomo_surrogate.core.integer.node.meter import Meter
from pyomo_surrogate.core.outcome import Milestone
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.search.context import Context

# For about a hundredth of a second a gap up to this share is not used, so small models end exactly.
EXACT_WORK, SLIGHT_GAP = 3e7, 1e-4
# A longer history is thinned by half.
MOST_MILESTONES = 2000


class OutOfNodes(Exception):
    """Unwinds the search at the node limit."""


class Standing:
    def __init__(self, lp: LinearProgram, context: Context) -> None:
        self.context, self.incumbent = context, Incumbent(lp, context)
        self.meter = Meter(self.look)
        self.bound, self.nodes = -math.inf, 0
        self.milestones: list[Milestone] = []
        # The main tree sets this, to bring `bound` and `nodes` up to date.
        self.survey: Callable[[], None] = lambda: None
        # While the problem is in pieces, the bound of one says nothing of the whole.
        self.is_split = False
        self._counted_pivots = 0

    def target(self) -> float:
        """Only plans up to this objective are sought. It never rises."""
        plan, options = self.incumbent.objective, self.context.options
        if plan == math.inf:
            return plan
        floor = self.incumbent.verifier.objective_floor
        gap = options.gap_at(plan, floor)
        if self.meter.work < EXACT_WORK and gap <= SLIGHT_GAP * (abs(plan) + floor):
            return plan - self.precision
        return plan - max(0.9999 * gap, self.precision)

    @property
    def precision(self) -> float:
        """Two objectives that differ by less count as equal."""
        lp, plan = self.incumbent.verifier.lp, self.incumbent.objective
        size = min(abs(plan), abs(plan - lp.offset)) + self.incumbent.verifier.objective_floor
        return 2e-9 * size + 1e-14 * abs(lp.offset)

    def raise_bound(self, bound: float) -> None:
        if self.is_split:
            return
        plan = self.incumbent.objective
        is_closed = plan < math.inf and bound >= plan - 1.001 * self.precision
        self.bound = plan if is_closed else min(max(self.bound, bound), plan)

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
