"""What to do with a method's last points: go to a corner if that is wanted and affordable."""

import math

from pyomo_surrogate.core.budget import OutOfSteps, OutOfTime
from pyomo_surrogate.core.methods.protocol import Proposal
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Finding
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.search.context import Context
from pyomo_surrogate.core.search.corner import TooMuchWork, corner_from_basis, corner_from_point
from pyomo_surrogate.core.search.pipeline import Pipeline
from pyomo_surrogate.core.search.polish import polished_optimum

# solution="auto" lets the corner cost this many times the projections, and always a few seconds.
CORNER_SHARE, CORNER_WORK = 3, 4e9
# solution="any" goes to the corner too, once so many polished points have failed the verifier.
POLISH_TRIES = 2


def is_due(proposal: Proposal, pipeline: Pipeline, options: Options) -> bool:
    if proposal.promising and options.must_converge:
        return pipeline.optimum(proposal.point, options.tolerance) is not None
    return proposal.promising


def after_promise(proposal: Proposal, number: int, pipeline: Pipeline, context: Context) -> Finding:
    """`number` counts the promising proposals so far. The corner gets one try among them."""
    options, journal = context.options, context.journal
    skips = options.solution == "any" and not options.needs_corner
    if number == 1 + skips * POLISH_TRIES:
        try:
            if finding := _go_to_corner(proposal, pipeline, context):
                return finding
            journal.say("corner", "none could be verified")
        except TooMuchWork:
            journal.say("corner", "given up, as it would cost several times the solve")
        except (OutOfTime, OutOfSteps):
            if optimum := polished_optimum(proposal, pipeline, options.tolerance):
                journal.say("corner", "not reached within the limit")
                return optimum
            raise
    return polished_optimum(proposal, pipeline, options.tolerance)


def after_stall(best: Point, pipeline: Pipeline, context: Context) -> Finding:
    if context.options.must_converge:
        return None
    context.journal.say("corner", "the projections make no more progress; pivots take over")
    # Where bounds that were left out matter, projections with them may be the shorter way.
    most_work = _affordable(context) if pipeline.is_moderated else math.inf
    try:
        return corner_from_point(pipeline, context, best, most_work, counts=True)
    except TooMuchWork:
        return None


def _go_to_corner(proposal: Proposal, pipeline: Pipeline, context: Context) -> Finding:
    most_work = math.inf if context.options.needs_corner else _affordable(context)
    # Presolve's undo restores points, and no bases.
    if proposal.basis is not None and not pipeline.is_reduced:
        context.memory.simplex = None
        return corner_from_basis(pipeline.verifier, context, proposal.basis, most_work)
    return corner_from_point(pipeline, context, proposal.point, most_work)


def _affordable(context: Context) -> float:
    return CORNER_WORK + CORNER_SHARE * context.memory.projection_work
