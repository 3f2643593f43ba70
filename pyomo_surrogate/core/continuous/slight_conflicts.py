"""An optimum within a loose tolerance, for an LP whose rows conflict by less than that."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import FarkasCertificate, Solution, Status
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.auxiliary import least_violation
from pyomo_surrogate.core.proof.verify import Verifier, bound_of_dual

# Up to the default tolerance a proof of infeasibility stands, however slight.
STRICT = Options().tolerance
# The share of the tolerance that a row may use. The rest is left to the solves.
USABLE_SHARE = 0.9


def least_tolerance(lp: Problem, farkas: FarkasCertificate) -> float:
    """No point passes at a lower tolerance, since the rows' weighted misses add up to 1 or more."""
    weights = farkas.row_weights
    bounds, _ = bound_of_dual(weights, lp.row_lower, lp.row_upper)
    scale = float(np.abs(weights) @ (Verifier(lp).absolute_scales[lp.columns :] + np.abs(bounds)))
    return 1 / scale if scale > 0 else np.inf


def forgiven(
    lp: Problem,
    options: Options,
    refusal: Solution,
    solve: Callable[[Problem, Options], Solution],
    solve_with_choices: Callable[[Problem, Options], Solution],
) -> Solution:
    """An optimum that passes the verifier on `lp` in spite of a conflict, or else `refusal`.

    Pivots prove a conflict whatever the tolerance. So move the limits as little as will end it,
    and solve that LP. Its basis is no feasible one of `lp`, and is left out.
    """
    if refusal.farkas is None or options.tolerance <= STRICT:
        return refusal
    if least_tolerance(lp, refusal.farkas) > options.tolerance:
        return refusal
    verifier, strict = Verifier(lp), replace(options, method="auto", tolerance=STRICT, trace=False)
    scales = verifier.absolute_scales[lp.columns :]
    elastic = least_violation(lp, scales, USABLE_SHARE * options.tolerance)
    least = solve(elastic, replace(strict, solution="vertex", duals="any"))
    if least.status is not Status.OPTIMAL or least.x is None:
        return refusal
    moved = admitting(lp, least.x[: lp.columns])
    found = solve_with_choices(moved, strict)
    if found.x is None or found.y is None:
        return refusal
    point = Point(found.x, found.y)
    optimum = verifier.optimum(point, options.tolerance)
    if optimum is None and options.duals == "any":
        point = _with_least_gap(lp, point, refusal.farkas)
        optimum = verifier.optimum(point, options.tolerance)
        found = replace(found, reduced_cost=lp.tangent(point.x).reduced_cost(point.y))
    if optimum is None:
        return refusal
    return replace(
        found,
        message="Optimal within the tolerance, but at no corner: the constraints conflict by less.",
        steps=refusal.steps + least.steps + found.steps,
        seconds=refusal.seconds + least.seconds + found.seconds,
        y=optimum.point.y + 0.0,
        basis=None,
        errors=optimum.errors,
        trace=refusal.trace,
    )


def _with_least_gap(lp: Problem, point: Point, farkas: FarkasCertificate) -> Point:
    """Add the multiple of the conflict's weights that leaves the least dual on the misses.

    A miss times its dual counts in the gap, and that sum is least at a weighted median.
    """
    activity, rows = lp.matrix @ point.x, np.flatnonzero(farkas.row_weights)
    misses = np.abs(activity - np.clip(activity, lp.row_lower, lp.row_upper))[rows]
    weights = farkas.row_weights[rows]
    order = np.argsort(multiples := -point.y[rows] / weights)
    mass = np.cumsum((misses * np.abs(weights))[order])
    median = multiples[order[np.searchsorted(mass, mass[-1] / 2)]]
    return Point(point.x, point.y + median * farkas.row_weights)


def admitting(lp: Problem, x: FloatArray) -> Problem:
    activity = lp.matrix @ x
    lower, upper = np.minimum(lp.row_lower, activity), np.maximum(lp.row_upper, activity)
    return replace(lp, row_lower=lower, row_upper=upper)
