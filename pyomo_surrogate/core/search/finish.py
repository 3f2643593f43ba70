"""From a method's promising points to a polished and verified optimum."""

from contextlib import suppress

from pyomo_surrogate.core.linalg.symbolic import TooDear
from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.search import polish
from pyomo_surrogate.core.search.pipeline import Pipeline

# A polish onto the right manifold leaves far less error than the tolerance: this share or less.
SHARP_SHARE = 1e-3
# Further Newton steps to take for that. A choice reads its face off the point, so it waits longer.
EXTRA_STEPS, CHOICE_STEPS = 2, 8
# Operations that a polish may always cost, and may cost for each entry that the method visited.
CHEAP_POLISH, POLISH_SHARE = 1e8, 2


class Finisher:
    def __init__(self, pipeline: Pipeline, task: Task) -> None:
        self._pipeline, self._task = pipeline, task
        self._steps_left = CHOICE_STEPS if task.options.chooses else EXTRA_STEPS
        self._polished: list[Optimum] = []
        self._rough: list[Optimum] = []

    def finish(self, proposal: Proposal) -> Optimum | None:
        """Return the optimum, or None if the method should go on."""
        point, active, task = proposal.point, proposal.active, self._task
        if active is None:
            # The polish is a Newton step, so it may refine another method's answer but not find it.
            rough = self._verified(point)
            return (self._polish_afresh(point) or rough) if rough and task.lp.rows else rough
        equations = task.cache.equations(task.lp.matrix, task.budget)
        if optimum := self._verified(polish.project(task.lp, point, active, equations)):
            if optimum.errors.worst <= SHARP_SHARE * task.options.tolerance:
                return optimum
            self._polished.append(optimum)
        elif optimum := self._verified(point):
            self._rough.append(optimum)
        self._steps_left -= bool(self._polished or self._rough)
        if self._steps_left >= 0:
            return None
        if optimum := self._polish_afresh(point):
            self._polished.append(optimum)
        return self.best_so_far()

    def best_so_far(self) -> Optimum | None:
        found = self._polished or self._rough
        return min(found, key=lambda optimum: optimum.errors.worst, default=None)

    def _polish_afresh(self, point: Point) -> Optimum | None:
        """Polish with a factor of its own where that is affordable, or else just snap."""
        lp, budget = self._task.lp, self._task.budget
        active = polish.active_bounds(lp, point)
        affordable = CHEAP_POLISH + POLISH_SHARE * budget.steps * lp.matrix.nonzeros
        with suppress(TooDear):
            equations = polish.manifold_equations(lp.matrix, active, budget, affordable)
            if optimum := self._verified(polish.project(lp, point, active, equations)):
                return optimum
        return self._verified(polish.snap(point, active))

    def _verified(self, inner: Point) -> Optimum | None:
        pipeline = self._pipeline
        return pipeline.verifier.optimum(pipeline.restore(inner), self._task.options.tolerance)
