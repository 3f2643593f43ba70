"""From a method's promising points to a polished and verified optimum."""

from contextlib import suppress

from pyomo_surrogate.core import polish
from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.symbolic import TooDear
from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.pipeline import Pipeline
from pyomo_surrogate.core.problem import Point

# Further Newton steps to take after a verified point, for one that survives its polish.
EXTRA_STEPS = 3
# A choice among optima reads its face off this one, so it waits longer for a sharper point.
CHOICE_ERROR, CHOICE_STEPS = 1e-12, 8
# A polish may cost this many operations, however little the method itself needed.
CHEAP_POLISH = 1e8


class Finisher:
    def __init__(self, pipeline: Pipeline, task: Task) -> None:
        self._pipeline, self._task = pipeline, task
        self._enough, self._extra_steps = task.options.tolerance, EXTRA_STEPS
        if task.options.chooses:
            self._enough, self._extra_steps = CHOICE_ERROR, CHOICE_STEPS
        self._reserve: list[Optimum] = []

    def finish(self, proposal: Proposal) -> Optimum | None:
        """Return the optimum, or None if the method should go on."""
        point, held, task = proposal.point, proposal.held, self._task
        if held is None:
            # The polish is a Newton step, so it may refine another method's answer but not find it.
            rough = self._verified(point)
            return (self._polished(point) or rough) if rough and task.lp.rows else rough
        equations = task.memory.equations(task.lp.matrix, task.budget)
        optimum = self._verified(polish.project(task.lp, point, held, equations))
        if optimum and optimum.errors.worst <= self._enough:
            return optimum
        if optimum := optimum or self._verified(point):
            self._reserve.append(optimum)
        if len(self._reserve) <= self._extra_steps:
            return None
        if (optimum := self._polished(point)) and not task.options.chooses:
            return optimum
        self._reserve += [optimum] if optimum else []
        return self.best_in_reserve()

    def best_in_reserve(self) -> Optimum | None:
        return min(self._reserve, key=lambda optimum: optimum.errors.worst, default=None)

    def _polished(self, point: Point) -> Optimum | None:
        """Polish with a factor of its own where that is affordable, or else just snap."""
        held = polish.held_bounds(self._task.lp, point)
        with suppress(TooDear):
            if optimum := self._verified(self._projected(point, held)):
                return optimum
        return self._verified(polish.snap(point, held))

    def _projected(self, point: Point, held: FloatArray) -> Point:
        lp, memory, budget = self._task.lp, self._task.memory, self._task.budget
        if not memory.holds_factor_of(lp.matrix):
            memory.layout(lp.matrix, budget, CHEAP_POLISH + budget.steps * lp.matrix.nonzeros)
        equations = memory.equations(lp.matrix, budget)
        polish.factorise_manifold(equations, held, lp.columns)
        return polish.project(lp, point, held, equations)

    def _verified(self, inner: Point) -> Optimum | None:
        point, errors = self._pipeline.measure(inner)
        return Optimum(point, errors) if errors.worst <= self._task.options.tolerance else None
