"""The steps of one quadratic solve. Each returns what it has proved, or None to pass it on."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.accuracy.doubts import NEARBY_TOLERANCES, allowed_gap
from pyomo_surrogate.core.continuous.attempts import Attempt, findings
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
from pyomo_surrogate.core.continuous.quadratic.penalties import beside_penalties
from pyomo_surrogate.core.continuous.quadratic.run import PoorUnits, QuadraticRun
from pyomo_surrogate.core.errors import NotConvex
from pyomo_surrogate.core.outcome import FarkasCertificate, Finding, Optimum, Ray
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.proof.noise import without_noise
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.transforms.moderation import moderated
from pyomo_surrogate.core.transforms.turning import Turn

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
    found = beside_penalties(_verdict(verifier, context, start), verifier, context, _verdict)
    return found or _with_turned_columns(verifier, context)


def _with_turned_columns(verifier: Verifier, context: Context) -> Optimum | None:
    """For a fit whose residuals are variables. Its proof is that of the equivalent problem."""
    if (turn := Turn.of(lp := verifier.lp)) is None:
        return None
    context.journal.say("retry", "no proof yet; making the long columns orthogonal")
    found = _verdict(Verifier(turn.lp), context.auxiliary("auto"))
    if not isinstance(found, Optimum) or found.raised:
        return None
    point = verifier.within_signs(Point(turn.restore(found.point.x), found.point.y[: lp.rows]))
    if (error := verifier.primal_error(point.x)) > context.options.tolerance:
        return None
    return Optimum(point, replace(found.errors, primal=error), lp.objective(point.x))


def _verdict(verifier: Verifier, context: Context, start: Point | None = None) -> Finding:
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
    convex = _verdict(Verifier(raised), context)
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
    attempts = chain([Attempt(lp, sample=sample)], _further_attempts(lp, context, []))
    for found, _ in findings(attempts, _run, verifier, context):
        if isinstance(found, Optimum):
            yield verifier.optimum(found.point, tolerance, is_exact=True)
        else:
            yield found


def _first_run(lp: Problem, verifier: Verifier, context: Context, start: Point | None) -> Finding:
    pipeline, _ = Attempt(lp).begin(verifier, context)
    first = QuadraticRun(pipeline, context, is_picky=context.options.scaling)
    try:
        found = first.run(start)
    except PoorUnits as poor:
        reason = "the prices are far smaller than expected; changing units"
        found = _run(*Attempt(lp, reason, sample=poor.sample).begin(verifier, context))
        return found if isinstance(found, Optimum) else QuadraticRun(pipeline, context).run(start)
    if found or first.rough is None:
        return found
    # The finish fails where duals are slight in the units of the run.
    reason = "the optimum is not exact; starting afresh in its units"
    return _run(*Attempt(lp, reason, sample=first.rough).begin(verifier, context))


def _run(pipeline: Pipeline, context: Context, start: Point | None = None) -> Finding:
    run = QuadraticRun(pipeline, context)
    # A rough point would settle no doubt that an exact one has raised.
    return run.run(start) or (run.settle_for_gap() if context.last.doubted is None else None)


def _is_nearly_feasible(context: Context) -> bool:
    """In its values and its duals, so that an optimum is likely to exist."""
    last = context.last.measure()
    return last is not None and max(last[1].primal, last[1].dual) <= NEARLY_FEASIBLE


def _project_afresh(lp: Problem, verifier: Verifier, context: Context) -> Finding:
    attempts = _further_attempts(lp, context, _tangent_optimum(lp, context))
    runs = findings(attempts, _run, verifier, context)
    found = next((found for found, _ in runs if found and not isinstance(found, Ray)), None)
    return (
        without_optimum(found, verifier, context) if isinstance(found, FarkasCertificate) else found
    )


def _further_attempts(lp: Problem, context: Context, samples: Iterable[Point]) -> Iterator[Attempt]:
    """Each is made only once those before it have run, since it may take its units from them."""
    clean, reason = without_noise(lp), "no proof yet; starting afresh in other units"
    yield Attempt(clean, reason, sample=_last_point(context), presolve=False)
    last = _last_point(context)
    yield from (Attempt(clean, reason, sample=sample, presolve=False) for sample in samples)
    yield Attempt(clean, reason, sample=last)
    yield Attempt(lp, reason, presolve=False, scaling=False)
    if clean is not lp:
        yield Attempt(lp, "no proof yet; starting afresh with the tiny numbers", presolve=False)


def _last_point(context: Context) -> Point | None:
    """Even a run that fails tells the size of the values and the duals."""
    last = context.last.measure()
    return last[0] if last and np.isfinite(last[1].primal) else None


def _tangent_optimum(lp: Problem, context: Context) -> Iterator[Point]:
    """A feasible point and the duals of the LP whose cost is the gradient there, if they exist.

    Pivots find them at any size, where a path has ended far from feasible.
    """
    feasible = find_verdict(Verifier(without_cost(lp)), context.auxiliary("vertex"))
    if isinstance(feasible, Optimum):
        found = find_verdict(Verifier(lp.tangent(feasible.point.x)), context.auxiliary("vertex"))
        if isinstance(found, Optimum):
            yield Point(feasible.point.x, found.point.y)
