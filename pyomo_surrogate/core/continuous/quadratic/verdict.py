"""The steps of one quadratic solve. Each returns what it has proved, or None to pass it on."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.accuracy.doubts import NEARBY_TOLERANCES, allowed_gap
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import (
    evident_infeasibility,
    find_verdict,
    without_optimum,
)
from pyomo_surrogate.core.continuous.pipeline import Pipeline
from pyomo_surrogate.core.continuous.quadratic.convexity.allowance import (
    is_least_everywhere,
    most_gain,
)
from pyomo_surrogate.core.continuous.quadratic.convexity.check import convex_form, shortfall
from pyomo_surrogate.core.continuous.quadratic.convexity.covariance import (
    is_rounded_covariance,
    least_spread,
    unhedged,
)
from pyomo_surrogate.core.continuous.quadratic.run import PoorUnits, QuadraticRun
from pyomo_surrogate.core.errors import NotConvex
from pyomo_surrogate.core.outcome import FarkasCertificate, Finding, Optimum, Ray
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.proof.noise import without_noise
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.transforms.moderation import moderated

# With errors this small, a run has failed by rounding rather than for lack of an optimum.
NEARLY_FEASIBLE = 1e-6
# A rounded covariance is itself uncertain. So its dent is harmless while no feasible point can gain
# this share of the variance that the optimum would have without any hedging.
COVARIANCE_SHARE = 1e-2
# One that was written with ten digits or more lacks at most this share of its diagonal.
FINE_ROUNDING = 2e-8


def find_quadratic_verdict(
    verifier: Verifier, context: Context, start: Point | None = None
) -> Finding:
    """As `find_verdict`, for a quadratic objective. Raise NotConvex unless it is convex."""
    lp, dent = convex_form(verifier.lp, context.budget)
    if farkas := evident_infeasibility(verifier):
        return farkas
    context.budget.check_time()
    moderate = moderated(lp) if context.options.presolve else without_noise(lp)
    finding = _first_run(moderate, verifier, context, start)
    if dent is not None:
        return _within_allowance(finding, dent, verifier, context)
    if isinstance(finding, Optimum):
        return finding
    if finding is None and _is_nearly_feasible(context):
        return _project_afresh(lp, verifier, context) or without_optimum(None, verifier, context)
    return without_optimum(finding, verifier, context) or _project_afresh(lp, verifier, context)


def _within_allowance(
    finding: Finding, dent: list[int], verifier: Verifier, context: Context
) -> Finding:
    """Go on from a first run on an objective that is not quite convex. Raise NotConvex if that
    matters, which is when some feasible point may gain on the optimum by it.
    """
    lp, budget, quadratic = verifier.lp, context.budget, verifier.lp.quadratic
    assert quadratic
    if isinstance(finding, Optimum):
        gap = allowed_gap(finding, verifier, context)
        if is_least_everywhere(lp, quadratic, finding.point, gap, budget):
            return finding
    elif finding and (proof := without_optimum(finding, verifier, context)):
        return proof
    context.journal.say("retry", "the objective is not quite convex; raising its squares")
    lacking = shortfall(lp, quadratic, budget)
    # Twice that, so that it is not left singular.
    diagonal = quadratic.diagonal + 2 * lacking
    raised = replace(lp, quadratic=replace(quadratic, diagonal=diagonal))
    convex = find_quadratic_verdict(Verifier(raised), context)
    if not isinstance(convex, Optimum):
        return convex
    harmless = NEARBY_TOLERANCES * allowed_gap(convex, verifier, context)
    candidates = [finding, verifier.optimum(convex.point, context.options.tolerance, is_exact=True)]
    if is_rounded_covariance(lp, quadratic):
        candidates.append(replace(convex, raised=raised))
        if _is_least_variance(lp, convex.point.x, lacking, harmless):
            return replace(convex, raised=raised)
        size = max(unhedged(quadratic, convex.point.x), verifier.objective_scale)
        harmless += COVARIANCE_SHARE * size * least_spread(lp, quadratic)
    for found in candidates:
        if (
            isinstance(found, Optimum)
            and most_gain(lp, found.point.x, lacking, context) <= harmless
        ):
            return found
    raise NotConvex(dent)


def _is_least_variance(lp: Problem, x: FloatArray, lacking: FloatArray, gap: float) -> bool:
    """Whether a finely rounded covariance is all the objective, and raising it costs under `gap`.

    No linear cost then draws the point along the dent, so no bounds need stop it.
    """
    assert lp.quadratic
    is_fine = (lacking <= FINE_ROUNDING * lp.quadratic.diagonal).all()
    return bool(is_fine and not lp.cost.any() and lacking @ x**2 <= gap)


def quadratic_runs(verifier: Verifier, context: Context, sample: Point) -> Iterator[Finding]:
    """What each further run finds, for a convex problem with an optimum of the size of `sample`.

    Only exact optima count, as the values are what is wanted.
    """
    lp, tolerance = verifier.lp, context.options.tolerance
    first = _run(lp, verifier, context, sample)
    for found in chain([first], _further_runs(lp, verifier, context, [])):
        if isinstance(found, Optimum):
            yield verifier.optimum(found.point, tolerance, is_exact=True)
        else:
            yield found


def _first_run(lp: Problem, verifier: Verifier, context: Context, start: Point | None) -> Finding:
    pipeline = Pipeline(verifier, lp, context)
    first = QuadraticRun(pipeline, context, is_picky=context.options.scaling)
    try:
        found = first.run(start)
    except PoorUnits as poor:
        sample = poor.sample
    else:
        if found or first.rough is None:
            return found
        # The finish fails where duals are slight in the units of the run.
        context.journal.say("retry", "the optimum is not exact; starting afresh in its units")
        return _run(lp, verifier, context, first.rough)
    context.journal.say("retry", "the prices are far smaller than expected; changing units")
    found = _run(lp, verifier, context, sample)
    return found if isinstance(found, Optimum) else QuadraticRun(pipeline, context).run(start)


def _run(lp: Problem, verifier: Verifier, context: Context, sample: Point | None) -> Finding:
    run = QuadraticRun(Pipeline(verifier, lp, context, sample), context)
    found = run.run(None)
    # A rough point would settle no doubt that an exact one has raised.
    return found or (run.settle_for_gap() if context.last.doubted is None else None)


def _is_nearly_feasible(context: Context) -> bool:
    """In its values and its duals, so that an optimum is likely to exist."""
    last = context.last.measure()
    return last is not None and max(last[1].primal, last[1].dual) <= NEARLY_FEASIBLE


def _project_afresh(lp: Problem, verifier: Verifier, context: Context) -> Finding:
    runs = _further_runs(lp, verifier, context, _tangent_optimum(lp, context))
    found = next((found for found in runs if found and not isinstance(found, Ray)), None)
    return (
        without_optimum(found, verifier, context) if isinstance(found, FarkasCertificate) else found
    )


def _further_runs(
    lp: Problem, verifier: Verifier, context: Context, samples: Iterable[Point]
) -> Iterator[Finding]:
    def run(sample: Point | None, *, presolve: bool = False, scaling: bool = True) -> Finding:
        context.journal.say("retry", "no proof yet; starting afresh in other units")
        given = context.options
        options = replace(
            given, presolve=presolve and given.presolve, scaling=scaling and given.scaling
        )
        searched = without_noise(lp) if scaling else lp
        return _run(searched, verifier, replace(context, options=options), sample)

    yield run(_last_point(context))
    last = _last_point(context)
    yield from map(run, samples)
    yield run(last, presolve=True)
    yield run(None, scaling=False)
    if without_noise(lp) is not lp:
        context.journal.say("retry", "no proof yet; starting afresh with the tiny numbers")
        as_given = replace(context, options=replace(context.options, presolve=False))
        yield _run(lp, verifier, as_given, None)


def _last_point(context: Context) -> Point | None:
    """Even a run that fails tells the size of the values and the duals."""
    last = context.last.measure()
    return last[0] if last and np.isfinite(last[1].primal) else None


def _tangent_optimum(lp: Problem, context: Context) -> Iterator[Point]:
    """A feasible point and the duals of the LP whose cost is the gradient there, if they exist.

    Pivots find them at any size, where a path has ended far from feasible.
    """
    options = replace(context.options, solution="vertex", duals="any")
    feasible = find_verdict(Verifier(without_cost(lp)), context.aside(options))
    if isinstance(feasible, Optimum):
        found = find_verdict(Verifier(lp.tangent(feasible.point.x)), context.aside(options))
        if isinstance(found, Optimum):
            yield Point(feasible.point.x, found.point.y)
