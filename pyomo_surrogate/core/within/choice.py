"""Tie-breaks and the nearest point among all solutions up to an allowed objective."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.driver import STOPS, wishes
from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Interrupted, Solution, Status
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.transforms.distances import counted_columns, with_distances
from pyomo_surrogate.core.within.quadratic import Unfinished, choose_on_quadratic

# The core's `solve`, on the budget of the whole choice.
Solve = Callable[..., Solution]


def choose_within(
    lp: Problem,
    best: Solution,
    allowed: float,
    options: Options,
    target: FloatArray | None,
    tie_breaks: Sequence[FloatArray],
    solve: Solve,
) -> Solution:
    """Of what the choices leave tied, the best objective wins. No duals belong to such a point.

    `best` has a solution within `allowed`, which may hold NaN if the problem is discrete.
    """
    assert best.x is not None
    asked = wishes(options, bool(tie_breaks))
    target = np.zeros(lp.columns) if target is None else target
    target = target if options.solution == "nearest" else None
    plain = replace(options, within=0.0, solution="auto", duals="any", trace=False)
    choose = choose_on_quadratic if lp.quadratic else _choose_on_linear
    try:
        x, status = choose(lp, best.x, allowed, plain, target, tie_breaks, solve), Status.OPTIMAL
    except Unfinished as stop:
        x, status = stop.args
    except Interrupted as interrupt:
        x = best.x if interrupt.solution.x is None else interrupt.solution.x
        raise Interrupted(_at(x, lp, best, Status.INTERRUPTED, asked)) from None
    return _at(x, lp, best, status, asked)


def _at(x: FloatArray, lp: Problem, best: Solution, status: Status, asked: str) -> Solution:
    x = x[: lp.columns] + 0.0
    message = f"{best.message} The values are chosen by {asked} within the allowed objective."
    if status is not Status.OPTIMAL:
        message = (
            f"{STOPS[status]}. The values are within the allowed objective, "
            f"but not proved the best for {asked}."
        )
    bound = best.objective if best.bound is None else best.bound
    chosen = replace(best, status=status, message=message, x=x, objective=lp.written_objective(x))
    return replace(
        chosen, bound=bound, y=None, lazy_duals=None, reduced_cost=None, basis=None, held=None
    )


def _choose_on_linear(
    lp: Problem,
    x: FloatArray,
    allowed: float,
    options: Options,
    target: FloatArray | None,
    tie_breaks: Sequence[FloatArray],
    solve: Solve,
) -> FloatArray:
    if lp.has_curved_cost:
        x, target = np.append(x, np.nan), None if target is None else np.append(target, np.nan)
        lp, tie_breaks = lp.with_cost_as_column(), [np.append(each, 0.0) for each in tie_breaks]
    region = without_cost(lp.with_cost_up_to(allowed - lp.offset))
    if lp.is_discrete or target is None:
        wider, costs = region, list(tie_breaks)
        if target is not None:
            wider, distances = with_distances(region, target, counted_columns(lp, target))
            costs += distances
        costs = [np.pad(each, (0, wider.columns - len(each))) for each in (*costs, lp.cost)]
        start = np.pad(x, (0, wider.columns - len(x)), constant_values=np.nan)
        point = Point(start, np.zeros(wider.rows)) if lp.is_discrete else None
        found = _in_turn(wider, costs, options, point, solve)
        x = Unfinished.unless_optimal(found, x)[: lp.columns]
        if target is None or found.held is None:
            return x
        lower, upper = (side[: lp.columns] for side in found.held.bounds)
        region = replace(region.relaxation(), lower=lower, upper=upper)
    nearest = replace(options, solution="nearest")
    return Unfinished.unless_optimal(
        solve(region, nearest, target=target, tie_breaks=tie_breaks), x
    )


def _in_turn(
    lp: Problem, costs: list[FloatArray], options: Options, start: Point | None, solve: Solve
) -> Solution:
    try:
        found = solve(replace(lp, cost=costs[0]), options, start=start, tie_breaks=costs[1:])
    except UnboundedTieBreak as error:
        raise UnboundedTieBreak(error.args[0] + 1) from None
    if found.status is Status.UNBOUNDED:
        raise UnboundedTieBreak(0)
    return found
