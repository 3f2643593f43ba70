"""Why an LP has no optimum, told by auxiliary LPs that always have one."""

from contextlib import suppress

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.accuracy.doubts import is_feasible
from pyomo_surrogate.core.continuous.context import Context, Unsettled
from pyomo_surrogate.core.continuous.linear.projections import project
from pyomo_surrogate.core.continuous.pipeline import Pipeline
from pyomo_surrogate.core.outcome import FarkasCertificate, Finding, Optimum, Ray
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof import auxiliary
from pyomo_surrogate.core.proof.certificates import certify
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.transforms.moderation import moderated


def diagnose(
    verifier: Verifier, context: Context, ray: Ray | None
) -> FarkasCertificate | Ray | None:
    """A Farkas certificate, or a ray with a feasible point. `ray` is one that is known already."""
    x = _feasible_point(verifier, context)
    if x is None or isinstance(x, FarkasCertificate):
        return x
    found = ray or _steepest_ray(verifier, context)
    return Ray(found.direction, x) if isinstance(found, Ray) else None


def _feasible_point(verifier: Verifier, context: Context) -> FloatArray | FarkasCertificate | None:
    lp = verifier.lp
    if lp.cost.any() or lp.quadratic:
        found = _look_for("a feasible point", auxiliary.without_cost(lp), context)
        if isinstance(found, Optimum | FarkasCertificate):
            return found.point.x if isinstance(found, Optimum) else found
    found = _look_for("the least violation", auxiliary.least_violation(lp), context)
    if not isinstance(found, Optimum):
        return None
    x = found.point.x[: lp.columns]
    proof = certify(verifier, Point(np.zeros_like(x), found.point.y), context.budget)
    if isinstance(proof, FarkasCertificate):
        return proof
    is_within = verifier.primal_error(x) <= context.options.tolerance
    return x if is_within and is_feasible(lp, x, context) else None


def _steepest_ray(verifier: Verifier, context: Context) -> Finding:
    found = _look_for("a ray", auxiliary.steepest_ray(auxiliary.straight(verifier.lp)), context)
    if not isinstance(found, Optimum):
        return None
    return certify(verifier, Point(found.point.x, np.zeros(verifier.lp.rows)), context.budget)


def _look_for(goal: str, lp: Problem, context: Context) -> Finding:
    context.journal.say("diagnose", f"no optimum found; looking for {goal}")
    context = context.auxiliary("any")
    with suppress(Unsettled):
        return project(Pipeline(Verifier(lp), moderated(lp), context), context)
    return None
