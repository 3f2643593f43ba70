"""From an optimal corner to the optimum that the options ask for."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.choices.faces import optimal_duals, optimal_values
from pyomo_surrogate.core.choices.nearest import nearest_points
from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.outcome import Corner, Optimum, Ray
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.search.context import Context
from pyomo_surrogate.core.search.corner import corner_from_basis


def choose(
    optimum: Optimum,
    verifier: Verifier,
    context: Context,
    target: FloatArray | None,
    tie_breaks: Sequence[FloatArray],
) -> Optimum | None:
    """Return the chosen optimum, verified like any other, or None if the choice failed."""
    lp, options, corner, y = verifier.lp, context.options, optimum.corner, optimum.point.y
    if corner is None or corner.face is None:
        # A limit may be what cut the corner short, and then it is the status.
        context.budget.check()
        return None

    def first_optimum(points: Iterable[Point]) -> Optimum | None:
        return next(filter(None, (verifier.optimum(p, options.tolerance) for p in points)), None)

    optima, chosen = optimal_values(lp, corner.face), optimum
    if tie_breaks:
        if not (broken := _break_ties(corner, optima, tie_breaks, context)):
            return None
        optima, x, last = broken
        if not (verified := verifier.optimum(Point(x, y), options.tolerance, last)):
            return None
        chosen = replace(verified, unmet=optimum.unmet)
    if options.solution == "nearest":
        context.journal.say("choose", "solution='nearest'")
        target = np.zeros(lp.columns) if target is None else target
        # A target that is an optimum already stays as it is.
        is_optimum = Verifier(optima).primal_error(target) <= options.tolerance
        values = chain(
            [target] * is_optimum, nearest_points(optima, chosen.point.x, target, context)
        )
        if not (verified := first_optimum(Point(x, y) for x in values)):
            return None
        chosen = verified
    if options.duals == "least_norm":
        context.journal.say("choose", "duals='least_norm'")
        duals = nearest_points(optimal_duals(lp, corner.face), y, np.zeros(len(y)), context)
        verified = first_optimum(Point(chosen.point.x, each) for each in duals)
        return verified and replace(
            verified, corner=chosen.corner and Corner(chosen.corner.positions, None)
        )
    return chosen


def _break_ties(
    corner: Corner, optima: LinearProgram, costs: Sequence[FloatArray], context: Context
) -> tuple[LinearProgram, FloatArray, Corner] | None:
    """Minimise each cost among the optima that those before it leave.

    Only variables without a price move, so the basis keeps the duals of the LP's own cost.
    """
    positions = corner.positions
    for number, cost in enumerate(costs):
        context.journal.say("choose", f"tie-break {number + 1} of {len(costs)}")
        optima = replace(optima, cost=cost)
        found = corner_from_basis(Verifier(optima), context, positions)
        if isinstance(found, Ray):
            raise UnboundedTieBreak(number)
        if not (isinstance(found, Optimum) and found.corner and found.corner.face):
            return None
        is_held = np.equal(*optima.bounds) & (positions != 0) & (found.corner.positions != 0)
        positions = np.where(is_held, positions, found.corner.positions)
        optima, x = optimal_values(optima, found.corner.face), found.point.x
    return optima, x, replace(corner, positions=positions)
