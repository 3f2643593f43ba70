"""Follow a method's proposals until one of them, finished and verified, proves something."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from pyomo_surrogate.core.methods.protocol import Proposal, Task, method_named
from pyomo_surrogate.core.outcome import Finding
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.certificates import certify
from pyomo_surrogate.core.search import finish
from pyomo_surrogate.core.search.context import Context
from pyomo_surrogate.core.search.pipeline import Pipeline

# What presolve, scaling and the layout of a factor cost, for each entry of the matrix.
SETUP_WORK = 200


def project(pipeline: Pipeline, context: Context, start: Point | None = None) -> Finding:
    """Return what the method proves, or None if it gives up. A limit raises."""
    lp, options, budget, memory = pipeline.inner, context.options, context.budget, context.memory
    task = Task(lp, options, budget, start and pipeline.restrict(start), memory.cache)
    memory.projection_work = SETUP_WORK * pipeline.verifier.lp.matrix.nonzeros
    context.last.corner = context.last.proposal = None
    best, least_error, method = Point(np.zeros(lp.columns), np.zeros(lp.rows)), math.inf, ""
    promises = 0
    try:
        if lp.rows:
            budget.check()
        for proposal in method_named(options.method)(task) if lp.rows else _by_inspection(lp):
            record(proposal, pipeline, context)
            if proposal.error <= least_error or proposal.method != method:
                best, least_error, method = proposal.point, proposal.error, proposal.method
            finding: Finding = None
            if finish.is_due(proposal, pipeline, options):
                promises += 1
                finding = finish.after_promise(proposal, promises, pipeline, context)
            if not finding and proposal.rays:
                finding = certify(pipeline.verifier, proposal.rays, budget, pipeline.restore_rays)
            if finding:
                return finding
            budget.check()
    finally:
        memory.cache.release_factor()
    return finish.after_stall(best, pipeline, context)


def record(proposal: Proposal, pipeline: Pipeline, context: Context) -> None:
    context.budget.steps += proposal.steps
    context.memory.projection_work += proposal.work
    context.last.proposal = measure = partial(pipeline.measure, proposal.point)
    context.journal.note(proposal.method, measure, proposal.distance, proposal.rows)


def _by_inspection(lp: LinearProgram) -> Iterator[Proposal]:
    """With no rows left, each variable goes to the bound that its cost favours."""
    resting = np.minimum(np.maximum(lp.lower, 0.0), lp.upper)
    favoured = np.where(lp.cost > 0, lp.lower, np.where(lp.cost < 0, lp.upper, resting))
    endless, no_rows = np.isinf(favoured), np.zeros(0)
    rays = Point(np.where(endless, np.sign(favoured), 0.0), no_rows) if endless.any() else None
    point = Point(np.where(endless, resting, favoured), no_rows)
    yield Proposal("presolve", point, 0, 0.0, rays is None, rays)
