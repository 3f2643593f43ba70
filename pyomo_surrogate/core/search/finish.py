"""What to do with a method's last points: go to a corner if that is wanted and affordable."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.budget import Budget, OutOfSteps, OutOfTime
from pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from pyomo_surrogate.core.linalg.ordering.layout import FactorLayout
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.methods.protocol import Manifold, Proposal
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Finding, Optimum
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.search.context import Context
from pyomo_surrogate.core.search.corner import TooMuchWork, corner_from_basis, corner_from_point
from pyomo_surrogate.core.search.doubts import doubt_about
from pyomo_surrogate.core.search.pipeline import Pipeline
from pyomo_surrogate.core.search.polish import polished_optimum

# solution="auto" lets the corner cost this many times the projections, and always a few seconds.
CORNER_SHARE, CORNER_WORK = 3, 4e9
# solution="any" goes to the corner too, once so many polished points have failed the verifier.
POLISH_TRIES = 2
# From this many nonzeros on, a method ends before the corner and so leaves it its memory,
MANY_NONZEROS = 100_000
# unless its factor takes more operations than this to make again, which may be past the time limit.
QUICK_FACTOR = 5e9


@dataclass(frozen=True, eq=False)
class Arrival:
    """A promising proposal without its manifold, which would keep the factor alive."""

    proposal: Proposal
    remake_manifold: Callable[[], Manifold]


def is_due(proposal: Proposal, pipeline: Pipeline, options: Options) -> bool:
    if proposal.promising and options.must_converge:
        return pipeline.optimum(proposal.point, options.tolerance) is not None
    return proposal.promising


def after_promise(
    proposal: Proposal, number: int, pipeline: Pipeline, context: Context
) -> Finding | Arrival:
    """`number` counts the promising proposals so far. The corner gets one try among them."""
    options, manifold = context.options, proposal.manifold
    polish = partial(polished_optimum, proposal, pipeline, options.tolerance)
    skips = options.solution == "any" and not options.needs_corner
    if number != 1 + skips * POLISH_TRIES:
        return _beyond_doubt(polish(), proposal, pipeline, context)
    is_large = pipeline.inner.matrix.nonzeros >= MANY_NONZEROS
    if is_large and manifold and (layout := manifold.equations.layout).operations <= QUICK_FACTOR:
        parts = manifold.active, *manifold.equations.weighing()
        remake = partial(_manifold, pipeline.inner.matrix, layout, *parts)
        return Arrival(replace(proposal, manifold=None), remake)
    return _corner_or(polish, proposal, pipeline, context)


def after_arrival(arrival: Arrival, pipeline: Pipeline, context: Context) -> Finding:
    def polish() -> Optimum | None:
        proposal = replace(arrival.proposal, manifold=arrival.remake_manifold())
        return polished_optimum(proposal, pipeline, context.options.tolerance)

    pipeline.inner.matrix.forget_transpose()
    return _corner_or(polish, arrival.proposal, pipeline, context)


def after_stall(best: Point, pipeline: Pipeline, context: Context) -> Finding:
    # Where bounds that were left out matter, projections with them may be the shorter way.
    most_work = _affordable(context) if pipeline.is_moderated else math.inf
    try:
        return corner_from_point(pipeline, context, best, most_work, counts=True)
    except TooMuchWork:
        return None


def _manifold(
    matrix: SparseMatrix,
    layout: FactorLayout,
    active: FloatArray,
    weights: FloatArray,
    diagonal: FloatArray,
) -> Manifold:
    equations = NormalEquations(matrix, layout, Budget())
    equations.factorise(weights, diagonal)
    return Manifold(active, equations)


def _corner_or(
    polish: Callable[[], Optimum | None], proposal: Proposal, pipeline: Pipeline, context: Context
) -> Finding:
    journal = context.journal
    try:
        if finding := _go_to_corner(proposal, pipeline, context):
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
    """Only a corner can settle a doubt, so then it is sought at any cost."""
    if optimum is None or not doubt_about(optimum, pipeline.verifier, context):
        return optimum
    context.journal.say("corner", "needed after all, as small terms leave the point in doubt")
    return corner_from_point(pipeline, context, proposal.point, math.inf)


def _go_to_corner(proposal: Proposal, pipeline: Pipeline, context: Context) -> Finding:
    most_work = math.inf if context.options.needs_corner else _affordable(context)
    # Presolve's undo restores points, and no bases.
    if proposal.basis is not None and not pipeline.is_reduced:
        context.memory.simplex = None
        return corner_from_basis(pipeline.verifier, context, proposal.basis, most_work)
    return corner_from_point(pipeline, context, proposal.point, most_work)


def _affordable(context: Context) -> float:
    return CORNER_WORK + CORNER_SHARE * context.memory.projection_work
