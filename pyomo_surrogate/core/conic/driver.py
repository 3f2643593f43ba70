"""One solve of a continuous problem with curves, and its Solution in the problem's own terms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.choices import chosen_values
from pyomo_surrogate.core.conic.cones import ConicPoint
from pyomo_surrogate.core.conic.dents import refuse_harmful_dents
from pyomo_surrogate.core.conic.proof import errors_at, with_fixed_terms, written_error
from pyomo_surrogate.core.conic.reading.form import ConicForm, conic_form
from pyomo_surrogate.core.conic.runs import ConicOptimum
from pyomo_surrogate.core.conic.verdict import Infeasible, find_conic_verdict
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.driver import STOPS, solve_continuous, wishes
from pyomo_surrogate.core.continuous.linear.verdict import evident_infeasibility, find_verdict
from pyomo_surrogate.core.continuous.quadratic.convexity.check import convex_form
from pyomo_surrogate.core.outcome import FarkasCertificate, Ray, Solution, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import OutOfSteps, OutOfTime
from pyomo_surrogate.core.runtime.journal import counted
from pyomo_surrogate.core.transforms.fixed_terms import with_singleton_rows


def solve_curved(
    given: Problem, context: Context, target: FloatArray | None, tie_breaks: Sequence[FloatArray]
) -> Solution:
    """Raise NotConvex unless the curves make cones."""
    found = _solve(given, context, target, tie_breaks)
    if found.status is not Status.STALLED:
        return found
    # A cone has no inside where a row such as x ≤ 0 shuts it. That row may have no finite dual.
    lp = with_fixed_terms(given)
    is_curved = given.curves.is_curved[:-1] if given.curves else np.zeros(lp.rows, bool)
    linear = lp.matrix.keep_entries(~is_curved[lp.matrix.entry_rows])
    lower, upper = with_singleton_rows(replace(lp, matrix=linear))
    if not (is_shut := (lower == upper) & (lp.lower < lp.upper)).any():
        return found
    lower, upper = np.where(is_shut, lower, (lp.lower, lp.upper))
    found = _solve(replace(given, lower=lower, upper=upper), context, target, tie_breaks)
    if found.y is None or found.reduced_cost is None:
        return replace(found, farkas=None)
    is_shutting = (linear.row_lengths == 1) & (linear.term_sizes(1.0 * is_shut) > 0)
    duals = np.where(is_shut, np.nan, found.reduced_cost)
    return replace(found, y=np.where(is_shutting, np.nan, found.y), reduced_cost=duals)


def _solve(
    given: Problem, context: Context, target: FloatArray | None, tie_breaks: Sequence[FloatArray]
) -> Solution:
    lp, options = with_fixed_terms(given), context.options
    target = np.zeros(lp.columns) if target is None else target
    if lp.curves is None:
        return _without_cones(lp, context, target, tie_breaks)
    try:
        form = conic_form(lp, context)
        if len(form.cones):
            options.check_for_cones()
            convex, dent = convex_form(form.lp, context.budget)
            form = conic_form(lp, context, keeps_cost=False) if dent else replace(form, lp=convex)
            nearest = target if options.solution == "nearest" else None
            found = _with_cones(form, context, nearest, tie_breaks)
        else:
            found = _without_cones(form.lp, context, target, tie_breaks)
        if found.status is Status.INFEASIBLE:
            if (farkas := _linear_conflict(given, context)) is None:
                refuse_harmful_dents(form, None, context)
            return replace(found, farkas=farkas)
        if len(form.dents) and found.x is not None and found.y is not None:
            size = abs(form.lp.objective(found.x)) or 1.0
            refuse_harmful_dents(form, np.append(found.y, 1.0) / size, context)
    except (OutOfTime, OutOfSteps) as limit:
        stop = Status.TIME_LIMIT if isinstance(limit, OutOfTime) else Status.ITERATION_LIMIT
        return _solution(stop, context)
    return _in_own_terms(found, given, form, context)


def _without_cones(
    lp: Problem, context: Context, target: FloatArray, tie_breaks: Sequence[FloatArray]
) -> Solution:
    """Fixed columns have left an LP or a QP."""
    if lp.quadratic:
        context.options.check_for_quadratic()
    elif tie_breaks and context.options.solution != "nearest":
        context = replace(context, options=replace(context.options, solution="vertex"))
    costs = [np.pad(each, (0, lp.columns - len(each))) for each in tie_breaks]
    target = np.append(target, lp.lower[len(target) :])
    return solve_continuous(lp, context, None, None, target, costs)


def _with_cones(
    form: ConicForm, context: Context, target: FloatArray | None, tie_breaks: Sequence[FloatArray]
) -> Solution:
    lp, cones = form.lp, form.cones.widened(form.lp.columns)
    is_evident = evident_infeasibility(Verifier(lp)) is not None
    found = Infeasible() if is_evident else find_conic_verdict(lp, cones, context)
    if isinstance(found, Ray):
        return replace(_solution(Status.UNBOUNDED, context), x=found.start, ray=found.direction)
    if not isinstance(found, ConicOptimum):
        return _solution(Status.INFEASIBLE if found else Status.STALLED, context)
    point, errors = found.point, found.errors
    if tie_breaks or target is not None:
        stop = Status.STALLED
        try:
            x = chosen_values(lp, cones, point, context, target, tie_breaks)
        except (OutOfTime, OutOfSteps) as limit:
            x, stop = (
                None,
                Status.TIME_LIMIT if isinstance(limit, OutOfTime) else Status.ITERATION_LIMIT,
            )
        if x is not None:
            point = point._replace(x=np.clip(x, lp.lower, lp.upper))
            errors = errors_at(lp, cones, point)
        if x is None or errors.worst > context.options.tolerance:
            asked = wishes(context.options, bool(tie_breaks))
            message = f"{STOPS[stop]}. The values are optimal, but not chosen by {asked}."
            return replace(_solution(stop, context), x=found.point.x, message=message)
    optimum = _solution(Status.OPTIMAL, context)
    return replace(optimum, x=point.x, y=_row_duals(form, point), errors=errors)


def _row_duals(form: ConicForm, point: ConicPoint) -> FloatArray:
    """A row says ‖members‖² − first × second ≤ 0. At the tip, its gradient prices nothing."""
    y, duals, is_freed = point.y.copy(), point.duals, form.has_limit
    first, second = (each.at(point.x) for each in form.cones.factors)
    prices = (duals.first * first + duals.second * second) / (2 * first * second)
    prices = np.where(first * second > 0, prices, (duals.first + duals.second) / (first + second))
    y[form.owners[is_freed]] = (-form.signs * np.where(point.is_at_tip, np.nan, prices))[is_freed]
    return y


def _solution(status: Status, context: Context) -> Solution:
    budget, after = context.budget, f"after {counted(context.budget.steps, 'step')}"
    message = f"Optimal {after}." if status is Status.OPTIMAL else f"Proved {status} {after}."
    if status in STOPS:
        message = f"{STOPS[status]} {after}, with nothing proved."
    method = "+".join(context.journal.methods) or "presolve"
    return Solution(status, message, method, budget.steps, budget.elapsed)


def _linear_conflict(given: Problem, context: Context) -> FarkasCertificate | None:
    """Only a conflict among linear rows has weights that prove it."""
    assert given.curves
    is_curved, lp = given.curves.is_curved[:-1], replace(without_cost(given), curves=None)
    lower, upper = np.where(is_curved, [[-np.inf], [np.inf]], (lp.row_lower, lp.row_upper))
    lp = replace(lp, row_lower=lower, row_upper=upper)
    found = None if lp.tails else find_verdict(Verifier(lp), context.inner("vertex"))
    return found if isinstance(found, FarkasCertificate) else None


def _in_own_terms(found: Solution, given: Problem, form: ConicForm, context: Context) -> Solution:
    assert given.curves
    (m, n), curves = given.matrix.shape, given.curves
    found = replace(found, basis=None, trouble=None, trace=(), reduced_cost=None)
    if found.x is None:
        return found
    x, ray = found.x[:n] + 0.0, None if found.ray is None else found.ray[:n]
    if (error := written_error(given, x)) > context.options.tolerance:
        return _solution(found.status if found.status in STOPS else Status.STALLED, context)
    found = replace(found, x=x, ray=ray, objective=given.objective(x))
    if found.y is not None and found.errors:
        y = found.y.copy()
        y[form.pinned] = np.nan
        # At a tip there is no gradient to price a column by.
        is_unknown = np.zeros(m + 1, bool)
        is_unknown[form.origins[:-1][np.isnan(y)]] = True
        (owners, columns, slopes), known = curves.slopes(x), np.nan_to_num(y[:m])
        weights = np.where(is_unknown, np.nan, np.append(-known, 1.0))
        duals = given.reduced_cost(known) + np.bincount(columns, weights[owners] * slopes, n)
        duals[(given.lower < x) & (x < given.upper)] = 0.0
        errors = replace(found.errors, primal=max(found.errors.primal, error))
        found = replace(found, y=y[:m] + 0.0, reduced_cost=duals + 0.0, errors=errors)
    return replace(found, seconds=context.budget.elapsed)
