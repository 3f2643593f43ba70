"""Follow a method's proposals until one of them, finished and verified, proves something."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear import finish
from pyomo_surrogate.core.continuous.pipeline import Pipeline
from pyomo_surrogate.core.methods.protocol import Proposal, Task, method_named, proposals
from pyomo_surrogate.core.outcome import Finding
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.certificates import certify

# What presolve, scaling and the layout of a factor cost, for each entry of the matrix.
SETUP_WORK = 200
# After a stall, pivots begin on the presolved LP if that has less than this share of the variables.
FEW_LEFT = 0.6
# With so many rows, a method that ends at such scaled values and such a gap had the wrong unit.
LONG_CHAIN, SLIGHT_VALUE, WIDE_GAP = 5000, 1e-3, 1e-2


class UnitTooLarge(Exception):
    """It has the share of the unit that the values fill."""


def project(pipeline: Pipeline, context: Context, start: Point | None = None) -> Finding:
    """Return what the method proves, or None if it gives up. A limit raises."""
    lp, options, budget, memory = pipeline.inner, context.options, context.budget, context.memory
    task = Task(lp, options, budget, start and pipeline.restrict(start), memory.cache)
    memory.projection_work = SETUP_WORK * pipeline.verifier.lp.matrix.nonzeros
    context.last.forget()
    end = _follow(task, pipeline, context, 0)
    if isinstance(end, finish.PendingFinish):
        if finding := finish.finish_pending(end, pipeline, context):
            return finding
        # The vertex has had its one try.
        task = replace(task, start=end.proposal.point)
        end = _follow(task, pipeline, context, 1 + finish.POLISH_TRIES)
    if isinstance(end, Point):
        return _after_stall(task, end, pipeline, context)
    return None if isinstance(end, finish.PendingFinish) else end


def _follow(
    task: Task, pipeline: Pipeline, context: Context, tries: int
) -> Finding | finish.PendingFinish | Point:
    """A method that stalls leaves its best point. `tries` have been made before."""
    lp, options, budget = task.lp, task.options, task.budget
    best, least_error, method = Point(np.zeros(lp.columns), np.zeros(lp.rows)), math.inf, ""
    try:
        if lp.rows:
            budget.check()
        for proposal in proposals(task):
            record(proposal, pipeline, context)
            if proposal.error <= least_error or proposal.method != method:
                best, least_error, method = proposal.point, proposal.error, proposal.method
            if finish.is_due(proposal, pipeline, options):
                tries += 1
                if tries == 1:
                    _check_unit(proposal.point, pipeline, context)
                if end := finish.try_to_finish(proposal, tries, pipeline, context):
                    return end
            if proposal.rays and (proof := certify_rays(proposal.rays, pipeline, context)):
                return proof
            budget.check()
    finally:
        task.cache.release_factor()
    return best


def _check_unit(point: Point, pipeline: Pipeline, context: Context) -> None:
    """Weights that add up to 1 along a long chain differ by less than the methods' tolerances."""
    options = context.options
    if pipeline.inner.rows < LONG_CHAIN or context.value_share < 1 or not options.scaling:
        return
    size = np.abs(point.x).mean()
    if 0 < size < SLIGHT_VALUE and pipeline.measure(point)[1].gap > WIDE_GAP:
        raise UnitTooLarge(math.ldexp(1.0, math.frexp(size)[1]))


def _after_stall(task: Task, best: Point, pipeline: Pipeline, context: Context) -> Finding:
    if task.options.must_converge:
        return None
    context.journal.say("corner", "the projections make no more progress; pivots take over")
    if task.options.method != "pivot" and _suits_inner_pivots(pipeline):
        for proposal in method_named("pivot")(replace(task, start=best)):
            record(proposal, pipeline, context)
            best = proposal.point
            if proposal.rays:
                if proof := certify_rays(proposal.rays, pipeline, context):
                    return proof
                break
            task.budget.check()
    return finish.after_stall(best, pipeline, context)


def _suits_inner_pivots(pipeline: Pipeline) -> bool:
    given, left = (sum(lp.matrix.shape) for lp in (pipeline.moderate, pipeline.inner))
    return pipeline.inner.rows > 0 and left < FEW_LEFT * given and not pipeline.is_moderated


def certify_rays(rays: Point, pipeline: Pipeline, context: Context) -> Finding:
    return certify(pipeline.verifier, rays, context.budget, pipeline.restore_rays)


def record(proposal: Proposal, pipeline: Pipeline, context: Context) -> None:
    context.budget.steps += proposal.steps
    context.memory.projection_work += proposal.work
    context.last.proposal = measure = partial(pipeline.measure, proposal.point)
    context.journal.note(proposal.method, measure, proposal.distance, proposal.rows)
