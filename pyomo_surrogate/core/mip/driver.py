"""One solve of a discrete problem: its best solution, ties among optima, and the duals."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.driver import STOPS, solve_continuous, wishes
from pyomo_surrogate.core.continuous.slight_conflicts import admitting
from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.lazy_rows.rounds import solve_in_rounds
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.mip.defaults import DEFAULT_SETTINGS
from pyomo_surrogate.core.mip.node.pooled_rows import BigMFound
from pyomo_surrogate.core.mip.pieces import search
from pyomo_surrogate.core.mip.presolve.as_meant import with_whole_bounds, without_rounded_zeros
from pyomo_surrogate.core.mip.presolve.hidden_integers import with_hidden_integers
from pyomo_surrogate.core.mip.root_lp import NoRelaxation
from pyomo_surrogate.core.mip.settings import Settings
from pyomo_surrogate.core.mip.solutions.examiner import ReductionRefuted
from pyomo_surrogate.core.mip.state import OutOfNodes, SearchState, Stopped
from pyomo_surrogate.core.outcome import Interrupted, Ray, Solution, Status, slack_basis
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget, OutOfSteps, OutOfTime
from pyomo_surrogate.core.runtime.journal import counted
from pyomo_surrogate.core.tolerances import DERIVED_SHARE, REFUTING_SHARE
from pyomo_surrogate.core.transforms.distances import counted_columns, with_distances
from pyomo_surrogate.core.transforms.moved import Moved, usable_basis, without_cancelling_terms

# Past the time limit, the duals of the best solution may still take this long.
GRACE_SECONDS = 0.4
# No tie trades a cost against the lesser ones, if it is this many times all that they can change.
TIER_RATIO = 1e4

_LIMITS = {
    OutOfTime: Status.TIME_LIMIT,
    OutOfSteps: Status.ITERATION_LIMIT,
    OutOfNodes: Status.NODE_LIMIT,
    NoRelaxation: Status.STALLED,
    Stopped: Status.INTERRUPTED,
    KeyboardInterrupt: Status.INTERRUPTED,
}


def solve_discrete(
    given: Problem,
    context: Context,
    start: FloatArray | None,
    target: FloatArray | None,
    tie_breaks: Sequence[FloatArray],
    settings: Settings | None = None,
    is_whole: BoolArray | None = None,
) -> Solution:
    """`is_whole` marks all the columns that are whole at some optimum, if that is known."""
    settings, given = settings or DEFAULT_SETTINGS, without_rounded_zeros(given)
    lp = with_whole_bounds(given)
    searched = lp if is_whole is None else replace(lp, integer=is_whole)
    aim, groups = np.zeros(lp.columns) if target is None else target, []
    if context.options.solution == "nearest":
        start, groups = target if start is None else start, counted_columns(lp, aim)
    if context.pools is None:
        costs = [*tie_breaks, *(each.astype(float) for each in groups)]
        searched = with_hidden_integers(searched, costs)
    state = SearchState(searched, context, settings.listener)
    ray, context.budget.heartbeat, is_choosing = None, state.report, False
    is_ctrl_c = False
    try:
        state.report()
        context.budget.check()
        ray = _search_thoroughly(searched, state, settings, start)
        status = Status.UNBOUNDED if ray else _status_of(state)
        if is_choosing := status is Status.OPTIMAL and bool(tie_breaks or groups):
            ties, distances = with_distances(searched, aim, groups)
            status = _break_ties(ties, state, settings, [*tie_breaks, *distances])
    except tuple(_LIMITS) as limit:
        status = next(stop for kind, stop in _LIMITS.items() if isinstance(limit, kind))
        is_ctrl_c = isinstance(limit, KeyboardInterrupt)
    state.listener = None
    solution = _without_duals(lp, state, status, ray)
    if is_choosing and status is not Status.OPTIMAL:
        asked = wishes(replace(context.options, duals="any"), bool(tie_breaks))
        message = f"{STOPS[status]}. The plan is optimal, but not proved the best for {asked}."
        solution = replace(solution, message=message)
    if is_ctrl_c:
        raise Interrupted(solution) from None
    if context.pools and context.pools.gate:
        # The problem only approximates another, whose duals are the ones that count.
        return solution
    try:
        if status is Status.INFEASIBLE:
            relaxed = without_cancelling_terms(given.relaxation())
            found = relaxed.restore(solve_continuous(relaxed.lp, _afterwards(context)))
            solution = replace(solution, farkas=found.farkas)
        else:
            solution = _priced(solution, state, searched.whole & ~lp.whole, target, tie_breaks)
    except KeyboardInterrupt:
        raise Interrupted(replace(solution, status=Status.INTERRUPTED)) from None
    return replace(solution, seconds=context.budget.elapsed)


def _search_thoroughly(
    lp: Problem, state: SearchState, settings: Settings, start: FloatArray | None
) -> Ray | None:
    """Where the reduced problem and the model disagree, the model as given has the last word."""
    context = state.context
    with suppress(ReductionRefuted):
        ray = _search(lp, state, settings, start)
        if ray or _status_of(state) is not Status.STALLED or not context.options.presolve:
            return ray
    context.journal.say("retry", "no proof yet; starting afresh on the problem as given")
    state.context = replace(context, options=replace(context.options, presolve=False))
    state.bound, state.given_up_bound, state.is_split = -math.inf, math.inf, False
    return _search(lp, state, settings, None)


def _search(
    lp: Problem, state: SearchState, settings: Settings, start: FloatArray | None
) -> Ray | None:
    """With the lazy rows so far as its own. After one with a big M, it starts again."""
    given = state.pools
    try:
        while True:
            if state.pools and state.pools.lazy:
                lp = state.pools.lazy.added_to(lp, state.pools.first)
                state.pools = state.pools._replace(first=state.lazy_rows)
            with suppress(BigMFound):
                return search(lp, state, settings, start)
            state.is_split = False
    finally:
        state.pools = given


def _status_of(state: SearchState) -> Status:
    """Once the search has run to its end."""
    if state.bound < state.needed_bound():
        return Status.STALLED if state.budget.has_work_left else Status.NODE_LIMIT
    return Status.INFEASIBLE if state.incumbent.x is None else Status.OPTIMAL


def _break_ties(
    ties: Problem, state: SearchState, settings: Settings, costs: Sequence[FloatArray]
) -> Status:
    """Minimise each cost among the solutions that are no worse in those before it.

    `ties` is the problem of `state`, perhaps with further columns that have no cost.
    """
    assert state.incumbent.bounds is not None
    context, columns, best = state.context, len(state.incumbent.bounds[0]), state.incumbent.x
    for number, cost in enumerate(costs):
        context.journal.say("choose", f"tie-break {number + 1} of {len(costs)}")
        assert best is not None
        known = best[: ties.columns if number else columns]
        x, tiers = np.pad(known, (0, ties.columns - len(known))), _tiers(ties)
        reached = tiers @ x + DERIVED_SHARE * tiers.term_sizes(x)
        cost = np.pad(cost, (0, ties.columns - len(cost)))
        ties = ties.with_more_rows(tiers, -np.inf, reached, cost=cost, offset=0.0)
        aside = SearchState(ties, replace(context.inner("vertex"), pools=context.pools))
        try:
            if _search_thoroughly(ties, aside, settings, x):
                raise UnboundedTieBreak(number)
        finally:
            # At a limit too, the best that was found stands.
            _take_over(state, aside, columns)
        if (status := _status_of(aside)) is not Status.OPTIMAL:
            return status if status is Status.NODE_LIMIT else Status.STALLED
        best = aside.incumbent.x
    return Status.OPTIMAL


def _take_over(state: SearchState, aside: SearchState, columns: int) -> None:
    state.nodes += aside.nodes
    if (found := aside.incumbent).x is not None and found.bounds is not None:
        bounds = found.bounds[0][:columns], found.bounds[1][:columns]
        state.incumbent = replace(state.incumbent, x=found.x[:columns], bounds=bounds)


def _tiers(lp: Problem) -> SparseMatrix:
    """The cost as a row for each tier, since in one row a penalty would drown the rest."""
    cost, used = lp.cost, np.flatnonzero(lp.cost)
    used = used[np.argsort(np.abs(cost[used]))]
    sizes = np.abs(cost[used])
    below = np.cumsum(sizes * np.maximum((lp.upper - lp.lower)[used], 1.0))
    tier = np.cumsum(sizes > TIER_RATIO * np.append(np.inf, below)[:-1])
    units = np.append(1.0, sizes[np.flatnonzero(np.diff(tier)) + 1])
    return SparseMatrix.from_entries(tier, used, cost[used] / units[tier], (len(units), lp.columns))


def _without_duals(lp: Problem, state: SearchState, status: Status, ray: Ray | None) -> Solution:
    context, incumbent = state.context, state.incumbent
    state.report()
    after = f"after {counted(state.nodes, 'node')}"
    solution = Solution(
        status,
        "",
        "+".join(context.journal.methods) or "presolve",
        context.budget.steps,
        context.budget.elapsed,
        trace=tuple(context.journal.trace),
        bound=state.bound,
        nodes=state.nodes,
        milestones=tuple(state.milestones),
    )
    if ray and ray.start is not None:
        x, message = ray.start, f"Proved unbounded {after}."
        return replace(
            solution,
            message=message,
            x=x,
            objective=lp.objective(x),
            ray=ray.direction,
            bound=-math.inf,
        )
    if status is Status.INFEASIBLE:
        return replace(solution, message=f"Proved infeasible {after}.")
    message = f"Optimal {after}." if status is Status.OPTIMAL else f"{STOPS[status]} {after}."
    if incumbent.x is None or incumbent.bounds is None:
        return replace(solution, message=message)
    context.journal.say("tree", state.describe())
    x = incumbent.x[: lp.columns]
    is_held = lp.whole | lp.in_sets
    lower, upper = np.where(is_held, incumbent.bounds, (lp.lower, lp.upper))
    held = replace(lp.relaxation(), lower=lower, upper=upper)
    solution = replace(solution, x=x, objective=lp.objective(x), held=held)
    if status is not Status.OPTIMAL and solution.gap is not None and solution.gap < math.inf:
        message += f" The best plan is within {solution.gap:.2%} of the bound."
    return replace(solution, message=message)


def _priced(
    best: Solution,
    state: SearchState,
    is_hidden: BoolArray,
    target: FloatArray | None,
    tie_breaks: Sequence[FloatArray],
) -> Solution:
    """The held LP has the lazy rows too, and its point must pass their function."""
    if best.held is None or not (state.pools and (pool := state.pools.lazy)):
        return _with_duals(best, state, is_hidden, target, tie_breaks)

    def with_duals(held: Problem, *_: object) -> Solution:
        if not grace.seconds_left:
            return _unpriced(best, Status.TIME_LIMIT)
        return _with_duals(replace(best, held=held), state, is_hidden, target, tie_breaks)

    first, context = state.pools.first, state.context
    grace = _afterwards(context).budget
    found = solve_in_rounds(best.held, pool, first, context, with_duals, None, None)
    return best if found.x is None and best.status is not Status.OPTIMAL else found


def _with_duals(
    best: Solution,
    state: SearchState,
    is_hidden: BoolArray,
    target: FloatArray | None,
    tie_breaks: Sequence[FloatArray],
) -> Solution:
    """Solve the LP with the integers held, which may also improve the continuous values."""
    if (given := best.held) is None or (x := best.x) is None or (bound := best.bound) is None:
        return best
    held_lps, context = state.held_lps, state.context
    moved = Moved(given, held_lps.within(*np.where(is_hidden, x, (given.lower, given.upper))))
    is_point = (given.lower == given.upper).all()
    basis = slack_basis(given) if is_point else usable_basis(moved.lp, held_lps.basis)
    if is_hidden.any():
        moved, basis = moved.set_free(is_hidden), None
    target = None if target is None else target - moved.origin
    found = solve_continuous(moved.lp, _afterwards(context), None, basis, target, tie_breaks)
    if found.status is Status.INFEASIBLE:
        # The solution has passed the verifier, so the conflict is within the tolerance.
        moved = Moved(admitting(given, x), admitting(moved.lp, x - moved.origin), moved.origin)
        found = solve_continuous(moved.lp, _afterwards(context), None, None, target, tie_breaks)
    found = moved.restore(found)
    if found.status is not Status.OPTIMAL or found.objective is None:
        return _unpriced(best, found.status if found.status in STOPS else Status.STALLED)
    doubt = REFUTING_SHARE * (
        np.abs(given.cost) @ np.abs(x) + abs(found.objective) + state.objective_scale
    )
    if not bound - doubt <= found.objective <= given.objective(x) + doubt:
        message = f"{STOPS[Status.STALLED]}. Rounding has spoilt the bound on the best plan."
        best = replace(best, x=found.x, objective=found.objective, bound=-math.inf)
        return replace(best, status=Status.STALLED, message=message)
    return replace(
        best,
        x=found.x,
        objective=found.objective,
        y=found.y,
        reduced_cost=found.reduced_cost,
        basis=found.basis,
        errors=found.errors,
        held=moved.given,
        bound=found.objective if bound == best.objective else min(bound, found.objective),
    )


def _unpriced(best: Solution, status: Status) -> Solution:
    if best.status is not Status.OPTIMAL:
        return best
    message = f"{STOPS[status]}. The best plan could not be verified with its prices."
    return replace(best, status=status, message=message)


def _afterwards(context: Context) -> Context:
    """For an LP that follows the search. Only at a vertex can nothing leak past a big M."""
    choice = "nearest" if context.options.solution == "nearest" else "vertex"
    options = replace(context.options, method="auto", solution=choice, trace=False)
    return Context.silent(options, Budget(max(context.budget.seconds_left, GRACE_SECONDS)))
