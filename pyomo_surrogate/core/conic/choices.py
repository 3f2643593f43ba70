"""Tie-breaks and the nearest point, among the optima of a problem with cones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.cones import Cones, ConicPoint
from pyomo_surrogate.core.conic.outer import with_sums_above_zero
from pyomo_surrogate.core.conic.runs import ConicOptimum
from pyomo_surrogate.core.conic.verdict import find_conic_verdict
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.driver import solve_continuous
from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.outcome import Ray, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import straight, without_cost
from pyomo_surrogate.core.quadratic_cost import QuadraticCost

# A limit that is this near to the optimum, as a share of its terms, is taken to be on it.
ON_LIMIT = 1e-12


def chosen_values(
    lp: Problem,
    cones: Cones,
    point: ConicPoint,
    context: Context,
    target: FloatArray | None,
    tie_breaks: Sequence[FloatArray],
) -> FloatArray | None:
    """None if the choice has failed. Columns that `target` lacks or has as NaN do not count."""
    x, costs = point.x, [np.pad(each, (0, lp.columns - len(each))) for each in tie_breaks]
    for number in range(len(costs) + (target is not None)):
        lp, cones = optimal_moves(lp, cones, point)
        if number < len(costs):
            lp = replace(lp, cost=costs[number])
        elif target is not None:
            moves = np.pad(target, (0, len(x) - len(target)), constant_values=np.nan) - x
            squares = QuadraticCost(1.0 * ~np.isnan(moves))
            lp = replace(lp, cost=-np.nan_to_num(moves), quadratic=squares)
        if not len(cones):
            rest = None if target is None or lp.quadratic else target
            found_moves = _without_cones(lp, context, number, costs[number + 1 :], rest, x)
            return None if found_moves is None else x + found_moves
        found = find_conic_verdict(lp, cones, context.inner("any"))
        if isinstance(found, Ray):
            raise UnboundedTieBreak(number)
        if not isinstance(found, ConicOptimum):
            return None
        point, x = found.point, x + found.point.x
    return x


def _without_cones(
    lp: Problem,
    context: Context,
    number: int,
    costs: list[FloatArray],
    target: FloatArray | None,
    x: FloatArray,
) -> FloatArray | None:
    inner = context.inner("auto" if lp.quadratic else "vertex")
    try:
        found = solve_continuous(lp, inner, tie_breaks=costs)
    except UnboundedTieBreak as error:
        raise UnboundedTieBreak(number + 1 + error.args[0]) from None
    if found.status is Status.UNBOUNDED:
        raise UnboundedTieBreak(number)
    if found.status is not Status.OPTIMAL or found.x is None:
        return None
    if target is None:
        return found.x
    for cost in (lp.cost, *costs):
        lp = replace(lp, cost=cost).with_cost_up_to(float(cost @ found.x))
    moves = np.pad(target, (0, len(x) - len(target)), constant_values=np.nan) - x
    nearest = replace(
        lp, cost=-np.nan_to_num(moves), quadratic=QuadraticCost(1.0 * ~np.isnan(moves))
    )
    return _without_cones(nearest, context, number, [], None, x)


def optimal_moves(lp: Problem, cones: Cones, point: ConicPoint) -> tuple[Problem, Cones]:
    """The moves from an optimum to any other, as a problem without a cost.

    What has a dual stays on its limit. So the sums of a cone with a dual keep their proportions.
    """
    x, is_priced, count = point.x, point.is_priced, len(cones)
    values, sizes = lp.values(x), np.append(np.abs(x), lp.matrix.term_sizes(x))
    is_held = is_priced[: lp.columns + lp.rows]
    lower, upper = (
        np.where(is_held | (sign * (side - values) < ON_LIMIT * sizes), 0.0, side - values)
        for sign, side in zip((-1, 1), lp.bounds, strict=True)
    )
    moves = without_cost(straight(lp.with_bounds(lower, upper)))
    sums, has_dual = replace(cones.sums, constants=cones.sums.at(x)), is_priced[len(is_held) :]
    owners = cones.sum_owners
    pivots = np.arange(count) + count * (sums.constants[:count] <= 0)
    own = np.flatnonzero(
        has_dual[owners] & (point.is_at_tip[owners] | (pivots[owners] != np.arange(len(owners))))
    )
    shares = sums.constants[own] / sums.constants[pivots[owners[own]]]
    shares[point.is_at_tip[owners[own]]] = 0.0
    ties = sums.take(own).plus(sums.take(pivots[owners[own]]).times(-shares))
    moves = moves.with_more_rows(ties.widened(lp.columns).matrix, 0.0, 0.0)
    moves = with_sums_above_zero(moves, sums.take(pivots[has_dual & ~point.is_at_tip]))
    first, second, members = (
        LinearSums(each.matrix, each.at(x)) for each in (*cones.factors, cones.members)
    )
    return moves, Cones(first, second, cones.is_rotated, members, cones.owners).where(~has_dual)
