"""One run of one method on one LP: presolve → scale → project → polish → undo → verify."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pyomo_surrogate.core.budget import OutOfSteps, OutOfTime
from pyomo_surrogate.core.linalg.cache import Cache
from pyomo_surrogate.core.methods.protocol import Method, Proposal, Task
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Conflict, Errors, Optimum, Ray
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.certificates import certify
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.search.finish import Finisher
from pyomo_surrogate.core.search.journal import Journal
from pyomo_surrogate.core.search.pipeline import Pipeline

Finding = Optimum | Conflict | Ray | None


class Search:
    def __init__(
        self, verifier: Verifier, options: Options, journal: Journal, cache: Cache | None = None
    ) -> None:
        self._options, self._journal, self._cache = options, journal, cache or Cache()
        self.pipeline = Pipeline(verifier, options, journal, self._cache)
        self._last: Point | None = None

    def run(self, method: Method, start: Point | None = None) -> Finding:
        """Return what the method proves, or None if it gives up. A limit raises."""
        lp, budget = self.pipeline.inner, self._journal.budget
        task = Task(lp, self._options, budget, start and self.pipeline.restrict(start), self._cache)
        finisher = Finisher(self.pipeline, task)
        try:
            if lp.rows:
                budget.check()
            for proposal in method(task) if lp.rows else _by_inspection(lp):
                if finding := self._judge(proposal, finisher):
                    return finding
                budget.check()
        except (OutOfTime, OutOfSteps):
            if not finisher.best_so_far():
                raise
        finally:
            self._cache.release_factor()
        return finisher.best_so_far()

    def last_point(self) -> tuple[Point, Errors] | None:
        return self.pipeline.measure(self._last) if self._last else None

    def _judge(self, proposal: Proposal, finisher: Finisher) -> Finding:
        pipeline, budget = self.pipeline, self._journal.budget
        budget.steps += proposal.steps
        self._last = proposal.point
        self._journal.note(proposal, partial(pipeline.measure, proposal.point))
        if proposal.promising and (optimum := finisher.finish(proposal)):
            return optimum
        if proposal.rays:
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
