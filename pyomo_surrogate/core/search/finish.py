"""From a method's last points to a verdict: at a corner if that is wanted and affordable."""

import math

from pyomo_surrogate.core.budget import OutOfSteps, OutOfTime
from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.outcome import Finding, Optimum
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.search import polish
from pyomo_surrogate.core.search.corner import CornerFinish, TooMuchWork
from pyomo_surrogate.core.search.journal import Journal
from pyomo_surrogate.core.search.pipeline import Pipeline

# solution="auto" lets the corner cost this many times the projections, and always a few seconds.
CORNER_SHARE, CORNER_WORK = 3, 4e9
# solution="any" goes to the corner too, once so many polished points have failed the verifier.
POLISH_TRIES = 2


class Finisher:
    def __init__(
        self, pipeline: Pipeline, task: Task, corner: CornerFinish, journal: Journal
    ) -> None:
        self._pipeline, self._task, self._corner, self._journal = pipeline, task, corner, journal
        skips = task.options.solution == "any" and not task.options.needs_corner
        # The promise at which the corner is tried. It gets one try.
        self._corner_turn, self._promises = 1 + skips * POLISH_TRIES, 0

    def after_promise(self, proposal: Proposal, work: float) -> Finding:
        """Return the verdict, or None if the method should go on. `work` is what it has cost."""
        options = self._task.options
        if options.is_unaided and not self._verify(proposal.point):
            return None
        self._promises += 1
        if self._promises != self._corner_turn:
            return self._verified(proposal)
        most_work = math.inf if options.needs_corner else _affordable(work)
        try:
            point = self._pipeline.restore(proposal.point)
            if finding := self._corner.from_point(point, most_work, counts=False):
                return finding
            self._journal.say("corner", "none could be verified")
        except TooMuchWork:
            self._journal.say("corner", "given up, as it would cost several times the solve")
        except (OutOfTime, OutOfSteps):
            if optimum := self._verified(proposal):
                self._journal.say("corner", "not reached within the limit")
                return optimum
            raise
        return self._verified(proposal)

    def after_stall(self, last: Point, work: float) -> Finding:
        if self._task.options.is_unaided:
            return None
        self._journal.say("corner", "the projections make no more progress; pivots take over")
        # Where bounds that were left out matter, projections with them may be the shorter way.
        most_work = _affordable(work) if self._pipeline.is_moderated else math.inf
        try:
            return self._corner.from_point(self._pipeline.restore(last), most_work, counts=True)
        except TooMuchWork:
            return None

    def _verified(self, proposal: Proposal) -> Optimum | None:
        """An optimum without a basis: on the bounds that are active, if the verifier agrees."""
        lp, point, task = self._task.lp, proposal.point, self._task
        if proposal.active is not None:
            equations = task.cache.equations(lp.matrix, task.budget)
            polished = polish.project(lp, point, proposal.active, equations)
            return self._verify(polished) or self._verify(point)
        rough = self._verify(point)
        return rough and (
            self._verify(polish.snap(point, polish.active_bounds(lp, point))) or rough
        )

    def _verify(self, inner: Point) -> Optimum | None:
        pipeline = self._pipeline
        return pipeline.verifier.optimum(pipeline.restore(inner), self._task.options.tolerance)


def _affordable(work: float) -> float:
    return CORNER_WORK + CORNER_SHARE * work
