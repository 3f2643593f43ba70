"""A QP whose linear penalties give it duals so large that they drown its other slopes.

An LP first finds where the penalties are least. On that face they are constant, and are left out.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray
from pyomo_surrogate.core.continuous.accuracy.doubts import NEARBY_TOLERANCES, allowed_gap
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.linalg.sparse.products import largest_finite
from pyomo_surrogate.core.outcome import FarkasCertificate, Finding, Optimum, Ray
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.crowding import SHARP
from pyomo_surrogate.core.proof.verify import EPSILON, Verifier

# A penalty is at least this large, and this many times all lesser costs and every curvature.
LEAST_PENALTY, PENALTY_GAP = 1e6, 1e4

Solve = Callable[[Verifier, Context], Finding]


def beside_penalties(found: Finding, verifier: Verifier, context: Context, solve: Solve) -> Finding:
    """What a solve has found, unless penalties may have misled it. `solve` is for another QP."""
    if (
        isinstance(found, FarkasCertificate | Ray)
        or largest_finite(verifier.lp.cost) < LEAST_PENALTY
    ):
        return found
    if not _penalties(verifier.lp).any():
        return found
    if found and drowned_gaps(found, verifier, context) <= 1:
        return found
    if (optimum := on_face(verifier, context, solve)) or found is None:
        return optimum
    if drowned_gaps(found, verifier, context) <= NEARBY_TOLERANCES:
        return found
    context.last.leave_in_doubt(found, int(_penalties(verifier.lp).argmax()))
    return None


def drowned_gaps(optimum: Optimum, verifier: Verifier, context: Context) -> float:
    """What the rounding of a penalty's duals may hide, in multiples of the allowed gap."""
    if not _penalties(lp := verifier.lp).any():
        return 0.0
    loss = EPSILON * lp.matrix.T.term_sizes(optimum.point.y) @ np.abs(optimum.point.x)
    return float(loss / allowed_gap(optimum, verifier, context))


def _penalties(lp: Problem) -> BoolArray:
    assert lp.quadratic
    sizes = np.where(lp.quadratic.is_quadratic, 0.0, np.abs(lp.cost))
    if not (is_large := sizes >= LEAST_PENALTY).any():
        return is_large
    ordinary = np.append(np.abs(lp.cost[~is_large]), lp.quadratic.own_curvature).max(initial=0.0)
    steps = np.unique(np.append(sizes[sizes > ordinary], ordinary))
    return sizes >= steps[1:][steps[1:] >= PENALTY_GAP * steps[:-1]].min(initial=np.inf)


def on_face(verifier: Verifier, context: Context, solve: Solve) -> Optimum | None:
    lp, is_penalty = verifier.lp, _penalties(verifier.lp)
    penalties = lp.cost * is_penalty
    context.journal.say("retry", "the penalties drown the other costs; taking them first")
    linear = replace(lp, cost=penalties, offset=0.0, quadratic=None)
    least = find_verdict(Verifier(linear), context.inner("vertex"))
    if not (isinstance(least, Optimum) and least.vertex and least.vertex.face):
        return None
    face = least.vertex.face.within(lp)
    rest = solve(Verifier(replace(face, cost=lp.cost - penalties)), context.inner("auto"))
    if not isinstance(rest, Optimum):
        return None
    x, paid = rest.point.x, least.point.x
    # A penalty would magnify the rounding of its column.
    rounding = SHARP * lp.matrix.term_sizes(x).max(initial=0.0)
    x = np.where(is_penalty & (np.abs(x - paid) <= rounding), paid, x)
    point = Point(x, least.point.y + rest.point.y)
    checker = Verifier(replace(rest.raised or lp, cost=lp.cost).with_bounds(*lp.bounds))
    optimum = checker.optimum(point, context.options.tolerance, is_exact=True)
    return optimum and replace(optimum, raised=rest.raised and checker.lp)
