"""One solve of a discrete problem with curves: its integers, and then their values and duals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.dents import refuse_harmful_dents
from pyomo_surrogate.core.conic.discrete.search import search_with_cones
from pyomo_surrogate.core.conic.driver import solve_curved
from pyomo_surrogate.core.conic.proof import written_error
from pyomo_surrogate.core.conic.reading.form import ConicForm, conic_form
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.driver import STOPS, wishes
from pyomo_surrogate.core.errors import NotConvex, UnboundedTieBreak
from pyomo_surrogate.core.lazy_rows.rounds import solve_in_rounds
from pyomo_surrogate.core.mip.defaults import DEFAULT_SETTINGS
from pyomo_surrogate.core.mip.driver import GRACE_SECONDS, solve_discrete
from pyomo_surrogate.core.mip.presolve.as_meant import with_whole_bounds
from pyomo_surrogate.core.mip.settings import Settings
from pyomo_surrogate.core.outcome import Interrupted, Solution, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.runtime.budget import Budget, OutOfSteps, OutOfTime
from pyomo_surrogate.core.tolerances import REFUTING_SHARE
from pyomo_surrogate.core.transforms.distances import counted_columns, with_distances

# Plans are tied within this share of the objective. The next leaves the cones more of an inside.
TIED_SHARE, ROOMY_SHARE = 1e-8, 1e-6


def solve_curved_discrete(
    given: Problem,
    context: Context,
    start: FloatArray | None,
    target: FloatArray | None,
    tie_breaks: Sequence[FloatArray],
    settings: Settings | None,
) -> Solution:
    lp, settings, options = with_whole_bounds(given), settings or DEFAULT_SETTINGS, context.options
    aim = np.zeros(lp.columns) if target is None else target
    groups = counted_columns(lp, aim) if options.solution == "nearest" else []
    best = _search(lp, context, target if start is None and groups else start, settings)
    try:
        if (
            best.status is not Status.OPTIMAL
            or best.objective is None
            or not (tie_breaks or groups)
        ):
            return replace(
                _priced(best, context, target, tie_breaks), seconds=context.budget.elapsed
            )
        ties, distances = with_distances(lp, aim, groups)
        most = best.objective + TIED_SHARE * abs(best.objective - lp.offset)
        for share in (ROOMY_SHARE, TIED_SHARE):
            chosen = _chosen(best, lp, ties, [*tie_breaks, *distances], share, context, settings)
            if chosen.status is not Status.OPTIMAL:
                asked = wishes(replace(options, duals="any"), bool(tie_breaks))
                unproved = f"The plan is optimal, but not proved the best for {asked}."
                chosen = replace(chosen, message=f"{STOPS[chosen.status]}. {unproved}")
            found = _priced(chosen, context, target, tie_breaks)
            if found.objective is not None and found.objective <= most:
                break
        return replace(found, seconds=context.budget.elapsed)
    except KeyboardInterrupt:
        raise Interrupted(replace(best, status=Status.INTERRUPTED)) from None


def _search(
    lp: Problem, context: Context, start: FloatArray | None, settings: Settings
) -> Solution:
    """Without duals."""
    options = replace(context.options, solution="auto", duals="any")
    context = replace(context, options=options)
    try:
        form = conic_form(lp, context)
        if len(form.cones):
            found = search_with_cones(lp, form, context, start, settings)
            if len(form.dents) and found.status in (Status.OPTIMAL, Status.INFEASIBLE):
                refuse_harmful_dents(
                    form, None if found.x is None else _worths(form, found.x), context
                )
            return _in_own_terms(found, lp)
        if start is not None:
            start = np.pad(start, (0, form.lp.columns - len(start)), constant_values=np.nan)
        return _in_own_terms(solve_discrete(form.lp, context, start, None, (), settings), lp)
    except Interrupted as interrupt:
        raise Interrupted(_in_own_terms(interrupt.solution, lp)) from None
    except (OutOfTime, OutOfSteps) as limit:
        stop = Status.TIME_LIMIT if isinstance(limit, OutOfTime) else Status.ITERATION_LIMIT
        spent = context.budget.steps, context.budget.elapsed
        return Solution(stop, f"{STOPS[stop]}.", "presolve", *spent, bound=-np.inf, nodes=0)


def _worths(form: ConicForm, x: FloatArray) -> FloatArray:
    """No dual tells what a dent is worth to other plans, so it is set against its own squares."""
    cones, worths = form.cones, np.zeros(form.lp.rows + 1)
    worths[form.owners] = 1 / np.maximum(
        cones.norms(cones.members.at(x)) ** 2, cones.first.at(x) * cones.second.at(x)
    )
    return worths


def _in_own_terms(found: Solution, lp: Problem) -> Solution:
    n, held = lp.columns, found.held
    x, ray = (None if each is None else each[:n] for each in (found.x, found.ray))
    held = held and replace(lp.relaxation(), lower=held.lower[:n], upper=held.upper[:n])
    objective = None if x is None else lp.objective(x)
    found = replace(found, x=x, ray=ray, held=held, objective=objective, trace=(), farkas=None)
    return replace(found, y=None, reduced_cost=None, basis=None, lazy_duals=None, lazy_rows=0)


def _chosen(
    best: Solution,
    lp: Problem,
    ties: Problem,
    costs: list[FloatArray],
    share: float,
    context: Context,
    settings: Settings,
) -> Solution:
    """With the integers that minimise each cost in turn. `ties` may have further columns."""
    assert best.x is not None
    x, chosen = np.pad(best.x, (0, ties.columns - lp.columns), constant_values=np.nan), best
    settings = replace(settings, listener=settings.listener.for_choice())
    for number, cost in enumerate(costs):
        context.journal.say("choose", f"tie-break {number + 1} of {len(costs)}")
        reached = ties.objective(np.nan_to_num(x)) - ties.offset
        ties = without_cost(ties.with_cost_up_to(reached + share * abs(reached)))
        ties = replace(ties, cost=np.pad(cost, (0, ties.columns - len(cost))))
        found = _search(ties, replace(context.inner("auto"), pools=context.pools), x, settings)
        if found.status is Status.UNBOUNDED:
            raise UnboundedTieBreak(number)
        if found.x is not None:
            x, chosen = found.x, _in_own_terms(found, lp)
        best = replace(best, x=chosen.x, objective=chosen.objective, held=chosen.held)
        if found.status is not Status.OPTIMAL:
            return replace(best, status=found.status if found.status in STOPS else Status.STALLED)
    return best


def _priced(
    best: Solution, context: Context, target: FloatArray | None, tie_breaks: Sequence[FloatArray]
) -> Solution:
    """Solve with the integers held. The plan stands without duals where that has none."""
    if best.held is None or best.x is None or best.objective is None or best.bound is None:
        return best
    choice = "nearest" if context.options.solution == "nearest" else "auto"
    options = replace(context.options, method="auto", solution=choice, trace=False)
    grace = Context.silent(options, Budget(max(context.budget.seconds_left, GRACE_SECONDS)))

    def solve_held(held: Problem, *_: object) -> Solution:
        return solve_curved(held, Context.silent(options, grace.budget), target, tie_breaks)

    try:
        if context.pools and (pool := context.pools.lazy):
            found = solve_in_rounds(
                best.held, pool, context.pools.first, grace, solve_held, None, None
            )
        else:
            found = solve_held(best.held)
    except NotConvex:
        found = best
    if found.y is None or found.objective is None:
        if written_error(best.held, best.x) > options.tolerance:
            message = f"{STOPS[Status.STALLED]}. The best plan could not be verified."
            stop = best.status if best.status in STOPS else Status.STALLED
            return replace(best, status=stop, message=message, x=None, objective=None, held=None)
        if best.status is Status.OPTIMAL and (tie_breaks or options.chooses):
            asked = wishes(options, bool(tie_breaks))
            message = f"{STOPS[Status.STALLED]}. The plan is optimal, but not chosen by {asked}."
            return replace(best, status=Status.STALLED, message=message)
        return replace(best, bound=min(best.bound, best.objective))
    return _with_prices(best, found)


def _with_prices(best: Solution, found: Solution) -> Solution:
    """`found` is the optimum with the integers of `best` held."""
    assert best.held
    assert best.bound is not None
    assert best.objective is not None
    assert found.x is not None
    assert found.objective is not None
    terms = np.abs(best.held.tangent(found.x).cost) @ np.abs(found.x)
    doubt = REFUTING_SHARE * (terms + abs(found.objective) + 1)
    if not best.bound - doubt <= found.objective <= best.objective + doubt:
        message = f"{STOPS[Status.STALLED]}. Rounding has spoilt the bound on the best plan."
        unproved = replace(best, x=found.x, objective=found.objective, bound=-np.inf)
        return replace(unproved, status=Status.STALLED, message=message)
    is_closed = best.bound >= best.objective - TIED_SHARE * abs(best.objective)
    bound = found.objective if is_closed else min(best.bound, found.objective)
    priced = replace(found, status=best.status, message=best.message, method=best.method)
    priced = replace(priced, steps=best.steps, nodes=best.nodes, milestones=best.milestones)
    return replace(priced, bound=bound, held=best.held)
