"""One run of one method on one LP: presolve → scale → project → undo → corner → verify."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pyomo_surrogate.core.methods.protocol import Method, Proposal, Task
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Errors, Finding
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.certificates import certify
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.search.corner import CornerFinish
from pyomo_surrogate.core.search.finish import Finisher
from pyomo_surrogate.core.search.journal import Journal
from pyomo_surrogate.core.search.memory import Memory
from pyomo_surrogate.core.search.pipeline import Pipeline

# What presolve, scaling and the layout of a factor cost, for each entry of the matrix.
SETUP_WORK = 200


class Search:
    def __init__(
        self,
        verifier: Verifier,
        moderate: LinearProgram,
        options: Options,
        journal: Journal,
        memory: Memory,
    ) -> None:
        """The method sees `moderate`, which is the verifier's LP or stands for it."""
        self._options, self._journal, self._memory = options, journal, memory
        self.pipeline = Pipeline(verifier, moderate, options, journal, memory.cache)
        self.corner = CornerFinish(verifier, moderate, options.tolerance, journal, memory)
        self._last: Point | None = None

    def run(self, method: Method, start: Point | None = None) -> Finding:
        """Return what the method proves, or None if it gives up. A limit raises."""
        pipeline, journal, memory = self.pipeline, self._journal, self._memory
        lp, budget = pipeline.inner, journal.budget
        task = Task(lp, self._options, budget, start and pipeline.restrict(start), memory.cache)
        finisher = Finisher(pipeline, task, self.corner, journal)
        memory.projection_work = SETUP_WORK * pipeline.verifier.lp.matrix.nonzeros
        best = Proposal("", Point(np.zeros(lp.columns), np.zeros(lp.rows)), 0, 0.0, error=np.inf)
        try:
            if lp.rows:
                budget.check()
            for proposal in method(task) if lp.rows else _by_inspection(lp):
                budget.steps += proposal.steps
                memory.projection_work += proposal.work
                self._last = proposal.point
                if proposal.error <= best.error or proposal.method != best.method:
                    best = proposal
                measure = partial(pipeline.measure, proposal.point)
                journal.note(proposal.method, measure, proposal.distance, proposal.rows)
                if finding := self._judge(proposal, finisher):
                    return finding
                budget.check()
        finally:
            memory.cache.release_factor()
        return finisher.after_stall(best.point, memory.projection_work)

    def last_point(self) -> tuple[Point, Errors] | None:
        return self.corner.last or (self.pipeline.measure(self._last) if self._last else None)

    def _judge(self, proposal: Proposal, finisher: Finisher) -> Finding:
        pipeline, work = self.pipeline, self._memory.projection_work
        if proposal.promising and (finding := finisher.after_promise(proposal, work)):
            return finding
        if proposal.rays:
            budget = self._journal.budget
            return certify(pipeline.verifier, proposal.rays, budget, pipeline.restore_rays)
        return None


def _by_inspection(lp: LinearProgram) -> Iterator[Proposal]:
    """With no rows left, each variable goes to the bound that its cost favours."""
    resting = np.minimum(np.maximum(lp.lower, 0.0), lp.upper)
    favoured = np.where(lp.cost > 0, lp.lower, np.where(lp.cost < 0, lp.upper, resting))
    endless, no_rows = np.isinf(favoured), np.zeros(0)
    rays = Point(np.where(endless, np.sign(favoured), 0.0), no_rows) if endless.any() else None
    point = Point(np.where(endless, resting, favoured), no_rows)
    yield Proposal("presolve", point, 0, 0.0, rays is None, rays)
