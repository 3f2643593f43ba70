"""Of the optimal solutions, the one that the caller has already. Each has its own duals."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve

# Other solvers hand back integers, and a set's zeros, that are this far off.
NEARLY = 1e-6


def preferring(
    lp: Problem, values: FloatArray, options: Options, budget: Budget
) -> tuple[Solution, bool]:
    """Solve, and return whether the solution in `values`, which may hold NaN, had to give way.

    It stays if it is within the gaps of the best, or if a `node_limit` of 0 forbids a search.
    """
    held = _held_at(lp, values)
    own = None if held is None else solve(held, options, budget=budget)
    if own is None or own.status is not Status.OPTIMAL or own.x is None or own.objective is None:
        return solve(lp, options, budget=budget, start=Point(values, np.zeros(lp.rows))), False
    start, objective = Point(own.x, np.zeros(lp.rows)), own.objective
    own = replace(own, held=held)
    if options.node_limit == 0:
        return own, False
    best = solve(lp, options, start=start, budget=budget)
    if best.status is Status.UNBOUNDED:
        return best, False
    gap = options.gap_at(objective, Verifier(lp).objective_scale)
    gap = max(gap, options.tolerance * abs(objective))
    if best.objective is not None and best.objective < objective - gap:
        return best, True
    return replace(own, status=best.status, message=best.message), False


def _held_at(lp: Problem, values: FloatArray) -> Problem | None:
    """None unless the values are whole, meet the sets, and are within bounds where held."""
    values = np.where(lp.lower == lp.upper, lp.lower, values)
    is_held = np.zeros(lp.columns, bool) if lp.integer is None else lp.integer.copy()
    held = np.round(values) + 0.0
    for each in lp.sets:
        members = values[each.columns]
        if np.isnan(members).any():
            return None
        in_use = np.flatnonzero(np.abs(members) > NEARLY)
        first = min(in_use[0] if len(in_use) else 0, len(members) - each.width)
        idle = np.delete(each.columns, np.s_[first : first + each.width])
        is_held[idle], held[idle] = True, 0.0
    with np.errstate(invalid="ignore"):
        inside = (lp.lower - NEARLY <= held) & (held <= lp.upper + NEARLY)
        if not (inside & (np.abs(values - held) <= NEARLY))[is_held].all():
            return None
    lower, upper = (np.where(is_held, held, side) for side in (lp.lower, lp.upper))
    return replace(lp.relaxation(), lower=lower, upper=upper)
