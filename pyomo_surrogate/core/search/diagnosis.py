"""Why an LP has no optimum, told by auxiliary LPs that always have one."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.outcome import Conflict, Finding, Optimum, Ray
from pyomo_surrogate.core.presolve.moderation import moderated
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof import auxiliary
from pyomo_surrogate.core.proof.certificates import certify
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.search.context import Context, Unsettled
from pyomo_surrogate.core.search.doubts import is_feasible
from pyomo_surrogate.core.search.pipeline import Pipeline
from pyomo_surrogate.core.search.projections import project


def diagnose(verifier: Verifier, context: Context, ray: Ray | None) -> Conflict | Ray | None:
    """A conflict, or a ray with a feasible point. `ray` is one that is known already."""
    x = _feasible_point(verifier, context)
    if x is None or isinstance(x, Conflict):
        return x
    found = ray or _steepest_ray(verifier, context)
    return Ray(found.direction, x) if isinstance(found, Ray) else None


def _feasible_point(verifier: Verifier, context: Context) -> FloatArray | Conflict | None:
    lp = verifier.lp
    if lp.cost.any() or lp.quadratic:
        found = _look_for("a feasible point", auxiliary.without_cost(lp), context)
        if isinstance(found, Optimum | Conflict):
            return found.point.x if isinstance(found, Optimum) else found
    found = _look_for("the least violation", auxiliary.least_violation(lp), context)
    if not isinstance(found, Optimum):
        return None
    x = found.point.x[: lp.columns]
    proof = certify(verifier, Point(np.zeros_like(x), found.point.y), context.budget)
    if isinstance(proof, Conflict):
        return proof
    is_within = verifier.primal_error(x) <= context.options.tolerance
    return x if is_within and is_feasible(lp, x, context) else None


def _steepest_ray(verifier: Verifier, context: Context) -> Finding:
    found = _look_for("a ray", auxiliary.steepest_ray(auxiliary.straight(verifier.lp)), context)
    if not isinstance(found, Optimum):
        return None
    return certify(verifier, Point(found.point.x, np.zeros(verifier.lp.rows)), context.budget)


def _look_for(goal: str, lp: LinearProgram, context: Context) -> Finding:
    context.journal.say("diagnose", f"no optimum found; looking for {goal}")
    context = context.aside(replace(context.options, solution="any", duals="any"))
    with suppress(Unsettled):
        return project(Pipeline(Verifier(lp), moderated(lp), context), context)
    return None
