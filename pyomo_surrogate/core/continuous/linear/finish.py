"""What to do with a method's last points: go to a vertex if that is wanted and affordable."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.accuracy.doubts import doubt_about
from pyomo_surrogate.core.continuous.active_set.polish import polished_optimum
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.pipeline import Pipeline
from pyomo_surrogate.core.continuous.vertex.finish import (
    TooMuchWork,
    vertex_from_basis,
    vertex_from_point,
)
from pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from pyomo_surrogate.core.linalg.ordering.layout import FactorLayout
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.methods.protocol import ActiveSet, Proposal
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Finding, Optimum
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.runtime.budget import Budget, OutOfSteps, OutOfTime

# solution="auto" lets the vertex cost this many times the projections, and always a few seconds.
VERTEX_SHARE, VERTEX_WORK = 3, 4e9
# solution="any" goes to the vertex too, once so many polished points have failed the verifier.
POLISH_TRIES = 2
# From this many nonzeros on, a method ends before the vertex and so leaves it its memory,
MANY_NONZEROS = 100_000
# unless its factor takes more operations than this to make again, which may be past the time limit.
QUICK_FACTOR = 5e9


@dataclass(frozen=True, eq=False)
class PendingFinish:
    """A nearly optimal proposal without its active set, which would keep the factor alive."""

    proposal: Proposal
    remake_active_set: Callable[[], ActiveSet]


def is_due(proposal: Proposal, pipeline: Pipeline, options: Options) -> bool:
    if proposal.may_be_optimal and options.must_converge:
        return pipeline.optimum(proposal.point, options.tolerance) is not None
    return proposal.may_be_optimal


def try_to_finish(
    proposal: Proposal, number: int, pipeline: Pipeline, context: Context
) -> Finding | PendingFinish:
    """`number` counts the nearly optimal proposals so far. The vertex gets one try among them."""
    options, active_set = context.options, proposal.active_set
    polish = partial(polished_optimum, proposal, pipeline, options.tolerance)
    skips = options.solution == "any" and not options.needs_vertex
    if number != 1 + skips * POLISH_TRIES:
        return _beyond_doubt(polish(), proposal, pipeline, context)
    is_large = pipeline.inner.matrix.nonzeros >= MANY_NONZEROS
    if (
        is_large
        and active_set
        and (layout := active_set.equations.layout).operations <= QUICK_FACTOR
    ):
        parts = active_set.active, *active_set.equations.weighing()
        remake = partial(_active_set, pipeline.inner.matrix, layout, *parts)
        return PendingFinish(replace(proposal, active_set=None), remake)
    return _vertex_or(polish, proposal, pipeline, context)


def finish_pending(pending: PendingFinish, pipeline: Pipeline, context: Context) -> Finding:
    def polish() -> Optimum | None:
        proposal = replace(pending.proposal, active_set=pending.remake_active_set())
        return polished_optimum(proposal, pipeline, context.options.tolerance)

    pipeline.inner.matrix.forget_transpose()
    return _vertex_or(polish, pending.proposal, pipeline, context)


def after_stall(best: Point, pipeline: Pipeline, context: Context) -> Finding:
    # Where bounds that were left out matter, projections with them may be the shorter way.
    most_work = _affordable(context) if pipeline.is_moderated else math.inf
    try:
        return vertex_from_point(pipeline, context, best, most_work, counts=True)
    except TooMuchWork:
        return None


def _active_set(
    matrix: SparseMatrix,
    layout: FactorLayout,
    active: FloatArray,
    weights: FloatArray,
    diagonal: FloatArray,
) -> ActiveSet:
    equations = NormalEquations(matrix, layout, Budget())
    equations.factorise(weights, diagonal)
    return ActiveSet(active, equations)


def _vertex_or(
    polish: Callable[[], Optimum | None], proposal: Proposal, pipeline: Pipeline, context: Context
) -> Finding:
    journal = context.journal
    try:
        if finding := _go_to_vertex(proposal, pipeline, context):
            return finding
        journal.say("corner", "none could be verified")
    except TooMuchWork:
        journal.say("corner", "given up, as it would cost several times the solve")
    except (OutOfTime, OutOfSteps):
        if (optimum := polish()) and not doubt_about(optimum, pipeline.verifier, context):
            journal.say("corner", "not reached within the limit")
            return optimum
        raise
    return _beyond_doubt(polish(), proposal, pipeline, context)


def _beyond_doubt(
    optimum: Optimum | None, proposal: Proposal, pipeline: Pipeline, context: Context
) -> Finding:
    """Only a vertex can settle a doubt, so then it is sought at any cost."""
    if optimum is None or not doubt_about(optimum, pipeline.verifier, context):
        return optimum
    context.journal.say("corner", "needed after all, as small terms leave the point in doubt")
    return vertex_from_point(pipeline, context, proposal.point, math.inf)


def _go_to_vertex(proposal: Proposal, pipeline: Pipeline, context: Context) -> Finding:
    most_work = math.inf if context.options.needs_vertex else _affordable(context)
    # Presolve's undo restores points, and no bases.
    if proposal.basis is not None and not pipeline.is_reduced:
        context.memory.simplex = None
        return vertex_from_basis(pipeline.verifier, context, proposal.basis, most_work)
    return vertex_from_point(pipeline, context, proposal.point, most_work)


def _affordable(context: Context) -> float:
    return VERTEX_WORK + VERTEX_SHARE * context.memory.projection_work
