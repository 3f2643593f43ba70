"""Pivot on from an optimal vertex until rows whose terms are all small hold too."""

import math
from contextlib import suppress

import numpy as np

from pyomo_surrogate.core.continuous.accuracy.doubts import doubt_about, without_dust
from pyomo_surrogate.core.continuous.context import Context, Unsettled
from pyomo_surrogate.core.continuous.vertex.pivoting import Pivoting, TooMuchWork
from pyomo_surrogate.core.outcome import FarkasCertificate, Finding, Optimum, Positions, Ray
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.known_duals import by_known_duals
from pyomo_surrogate.core.proof.noise import MARGIN, SURELY_NOISE, is_rounding
from pyomo_surrogate.core.proof.own_terms import OwnTerms, judge_own_terms, own_tolerance
from pyomo_surrogate.core.proof.verify import Verifier

# The first rounds lower the absolute scales of the unmet rows alone, and so disturb little else.
LOCAL_ROUNDS, MOST_ROUNDS = 3, 9
# The others lower all absolute scales by this factor each, which follows a chain of ever smaller
# values.
DEEPER = 1e-10
# All rounds together may cost this many times the projections, and always about a second.
WORK_SHARE, LEAST_WORK = 3, 1e9
# The multiplications of pivots in long arithmetic: a few seconds, or a part of one.
LONG_WORK, SHORT_WORK = 2e7, 1e6


def meet_small_terms(
    optimum: Optimum, pivoting: Pivoting, context: Context
) -> tuple[Finding, Pivoting | None]:
    """What holds beyond doubt, and the pivoting that stands there. Raise Unsettled if nothing does.

    Rounding in the data is first left aside, as it seldom matters and is costly to follow.
    """
    verifier = pivoting.verifier
    optimum = by_known_duals(optimum, verifier, context.options.tolerance) or optimum
    if optimum.errors.own > own_tolerance(context.options.tolerance):
        optimum = _sharpened(optimum, pivoting, context, MARGIN) or optimum
    if (doubt := doubt_about(optimum, verifier, context)) is None:
        return optimum, pivoting
    assert optimum.vertex
    is_unmet = optimum.errors.own > own_tolerance(context.options.tolerance)
    if is_unmet and not _judged(optimum, verifier, context, MARGIN).unmet.any():
        whole = pivoting.with_all_entries()
        sharper = _sharpened(optimum, whole, context, 0.0)
        if sharper and not doubt_about(sharper, verifier, context):
            return sharper, whole
    # A dual that is a rounded zero gains nothing short of values near 1e15.
    is_idle_dual = is_unmet and doubt.variable < verifier.lp.columns
    is_idle_dual &= not _judged(optimum, verifier, context, SURELY_NOISE).unmet.any()
    found = settle_by_long_pivots(
        optimum.vertex.positions, verifier, context, is_short=is_idle_dual
    )
    if isinstance(found, FarkasCertificate | Ray) and not (is_unmet or doubt.is_hidden):
        # The LP lacks an optimum by less than the tolerance.
        return optimum, pivoting
    if isinstance(found, FarkasCertificate):
        if is_rounding(found, verifier.lp, optimum.point.x):
            return optimum, pivoting
    elif is_idle_dual and not isinstance(found, Optimum):
        return optimum, pivoting
    if found is None:
        context.last.leave_in_doubt(optimum, doubt.variable)
        raise Unsettled
    return found, None


def settle_by_long_pivots(
    start: Positions, verifier: Verifier, context: Context, *, is_short: bool = False
) -> Finding:
    """None if they are out of reach, or if floats cannot hold what they find."""
    # Not at the top: few solves need it, and every script pays for an import.
    from pyomo_surrogate.core.simplex.high_precision.pivots import (
        LongOptimum,
        pivot_in_long_arithmetic,
    )

    context.journal.say("corner", "double precision leaves a doubt; going on with more digits")
    most_work = SHORT_WORK if is_short else LONG_WORK
    found = pivot_in_long_arithmetic(verifier.lp, start, most_work, context.budget)
    if isinstance(found, LongOptimum):
        optimum = verifier.optimum(found.point, context.options.tolerance, found.vertex)
        is_sure = optimum and not doubt_about(optimum, verifier, context, trusts_digits=True)
        return optimum if is_sure else None
    if isinstance(found, Ray) and found.start is not None:
        x = verifier.within_signs(Point(found.start, np.zeros(verifier.lp.rows))).x
        is_feasible = verifier.primal_error(x) <= context.options.tolerance
        return Ray(found.direction, x) if is_feasible else None
    return (
        found
        if isinstance(found, FarkasCertificate) and np.isfinite(found.row_weights).all()
        else None
    )


def _judged(optimum: Optimum, verifier: Verifier, context: Context, noise: float) -> OwnTerms:
    tolerance = own_tolerance(context.options.tolerance)
    return judge_own_terms(verifier.lp, optimum.point, tolerance, noise)


def _sharpened(
    optimum: Optimum, pivoting: Pivoting, context: Context, noise: float
) -> Optimum | None:
    """An optimum that meets its own terms. Without one, the pivoting stands where it stood."""
    assert optimum.vertex
    verifier, absolute_scales = pivoting.verifier, pivoting.verifier.absolute_scales
    judged = _judged(optimum, verifier, context, noise)
    if met := _met(optimum, judged, verifier, context, noise):
        return met
    pivoting.allow(LEAST_WORK + WORK_SHARE * context.memory.projection_work)
    with suppress(TooMuchWork):
        for turn in range(MOST_ROUNDS):
            if turn >= LOCAL_ROUNDS:
                absolute_scales = np.minimum(
                    absolute_scales, np.maximum(DEEPER * absolute_scales, judged.excuses)
                )
            absolute_scales = np.where(
                judged.unmet, np.minimum(absolute_scales, judged.sizes), absolute_scales
            )
            pivoting.simplex.lower_absolute_scales(absolute_scales)
            # A Farkas certificate or a ray that is found now is slight, and is left to surer means.
            if pivoting.optimise():
                break
            if found := pivoting.optimum():
                judged = _judged(found, verifier, context, noise)
                if met := _met(found, judged, verifier, context, noise):
                    return met
    pivoting.allow(math.inf)
    pivoting.return_to(optimum.vertex.positions)
    return None


def _met(
    optimum: Optimum, judged: OwnTerms, verifier: Verifier, context: Context, noise: float
) -> Optimum | None:
    """The optimum if it meets all its own terms, as it is or with zeros in the place of dust."""
    if not judged.unmet.any():
        return optimum
    x, y, n = optimum.point.x, optimum.point.y, verifier.lp.columns
    if judged.unmet[n:].any():
        x = without_dust(x)
    if judged.unmet[:n].any():
        y = without_dust(y)
    swept = verifier.optimum(Point(x, y), context.options.tolerance, optimum.vertex)
    if swept and not _judged(swept, verifier, context, noise).unmet.any():
        return swept
    return None
