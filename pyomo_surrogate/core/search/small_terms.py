"""Pivot on from an optimal corner until rows whose terms are all small hold too."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.budget import OutOfTime
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.own_terms import OWN_TOLERANCE, OwnTerms, judge_own_terms
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.search.context import Context
from pyomo_surrogate.core.search.pivoting import Pivoting, TooMuchWork

# The first rounds lower the floors of the unmet rows alone, and so disturb little else.
LOCAL_ROUNDS, MOST_ROUNDS = 3, 9
# The others lower all floors by this factor each, which follows a chain of ever smaller values.
DEEPER = 1e-10
# Rounding in the data, such as 0.1 + 0.2 − 0.3, leaves values and duals up to this size as dust.
DUST = 1e-11
# All rounds together may cost this many times the projections, and always about a second.
WORK_SHARE, LEAST_WORK = 3, 1e9


def meet_small_terms(optimum: Optimum, pivoting: Pivoting, context: Context) -> Optimum:
    """Return an optimum that meets them, or else this one with the worst of them as `unmet`."""
    tolerance = _own_tolerance(context)
    if optimum.corner is None or optimum.errors.own <= tolerance:
        return optimum
    judged = judge_own_terms(pivoting.verifier.lp, optimum.point, tolerance)
    if met := _without_dust(optimum, judged, pivoting.verifier, context):
        return met
    pivoting.allow(LEAST_WORK + WORK_SHARE * context.memory.projection_work)
    with suppress(TooMuchWork, OutOfTime):
        if sharper := _with_lower_floors(judged, pivoting, context):
            return sharper
    pivoting.allow(math.inf)
    pivoting.return_to(optimum.corner.positions)
    return replace(optimum, unmet=judged.worst_variable)


def _own_tolerance(context: Context) -> float:
    return max(context.options.tolerance, OWN_TOLERANCE)


def _without_dust(
    optimum: Optimum, judged: OwnTerms, verifier: Verifier, context: Context
) -> Optimum | None:
    """The optimum if it meets all its own terms, as it is or with zeros in the place of dust."""
    if not judged.unmet.any():
        return optimum
    x, y, n = optimum.point.x, optimum.point.y, verifier.lp.columns
    if judged.unmet[n:].any():
        x = np.where(np.abs(x) > DUST, x, 0.0)
    if judged.unmet[:n].any():
        y = np.where(np.abs(y) > DUST, y, 0.0)
    swept = verifier.optimum(Point(x, y), context.options.tolerance, optimum.corner)
    if swept and not judge_own_terms(verifier.lp, swept.point, _own_tolerance(context)).unmet.any():
        return swept
    return None


def _with_lower_floors(judged: OwnTerms, pivoting: Pivoting, context: Context) -> Optimum | None:
    verifier, floors = pivoting.verifier, pivoting.verifier.floors
    for turn in range(MOST_ROUNDS):
        if turn >= LOCAL_ROUNDS:
            floors = np.minimum(floors, np.maximum(DEEPER * floors, judged.excuses))
        floors = np.where(judged.unmet, np.minimum(floors, judged.sizes), floors)
        pivoting.simplex.lower_floors(floors)
        # A conflict or a ray that is found now is within the tolerance, and the optimum stands.
        if pivoting.optimise():
            return None
        if optimum := pivoting.optimum():
            judged = judge_own_terms(verifier.lp, optimum.point, _own_tolerance(context))
            if met := _without_dust(optimum, judged, verifier, context):
                return met
    return None
