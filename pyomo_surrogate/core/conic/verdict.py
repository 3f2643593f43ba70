"""The steps of a solve with cones. Each returns what it has proved, or None to pass it on."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.cones import Cones
from pyomo_surrogate.core.conic.outer import is_refuted, recession, within_boxes
from pyomo_surrogate.core.conic.proof import is_ray_of
from pyomo_surrogate.core.conic.runs import ConicOptimum, Runs
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.outcome import Optimum, Ray
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.transforms.turning import Turn


class Infeasible:
    """The linear rows and some tangents of the cones have a verified conflict."""


Verdict = ConicOptimum | Infeasible | Ray | None


def find_conic_verdict(lp: Problem, cones: Cones, context: Context) -> Verdict:
    """Along all but dependent columns, a slope that passes the verifier could gain much."""
    if (turn := Turn.of(lp, cones.sums.widened(lp.columns).matrix)) is None:
        return _verdict(lp, cones, context)
    first, second, members = (
        replace(each, matrix=turn.turned(each.widened(lp.columns).matrix))
        for each in (*cones.factors, cones.members)
    )
    found = _verdict(turn.lp, replace(cones, first=first, second=second, members=members), context)
    if isinstance(found, Ray) and found.start is not None:
        return Ray(turn.restore(found.direction), turn.restore(found.start))
    if not isinstance(found, ConicOptimum):
        return found
    point, first_row = found.point, lp.columns + lp.rows
    point.is_priced[turn.columns[turn.bounded]] = point.is_priced[first_row:][: len(turn.bounded)]
    x = np.clip(turn.restore(point.x), lp.lower, lp.upper)
    return replace(found, point=point.trimmed(lp)._replace(x=x))


def _verdict(lp: Problem, cones: Cones, context: Context) -> Verdict:
    runs = Runs(lp, cones, context)
    if found := runs.first():
        return found
    if runs.suggests_conflict and is_refuted(
        lp, cones, runs.last, runs.sizes[: lp.columns], context
    ):
        return Infeasible()
    found = runs.in_own_units(2) or runs.embedded() or runs.in_own_units()
    return found or _without_optimum(lp, cones, runs.sizes, context) or runs.in_own_units(3)


def _without_optimum(lp: Problem, cones: Cones, sizes: FloatArray, context: Context) -> Verdict:
    context.journal.say("diagnose", "looking for a conflict or a ray")
    inner, sizes = context.inner("any"), sizes[: lp.columns]
    if (direction := _direction(lp, cones, sizes, inner)) is not None:
        found = _verdict(without_cost(lp), cones, inner)
        return Ray(direction, found.point.x) if isinstance(found, ConicOptimum) else found
    runs = Runs(*_stretched(lp, cones, sizes), inner)
    if not runs.first():
        runs.in_own_units()
    return Infeasible() if is_refuted(lp, cones, runs.last.trimmed(lp), sizes, context) else None


def _direction(lp: Problem, cones: Cones, sizes: FloatArray, context: Context) -> FloatArray | None:
    """A ray along which the cost falls. The path only shows where to look for an exact one."""
    if not lp.cost.any():
        return None
    directions, left = recession(lp, cones, sizes)
    if len(left):
        runs = Runs(directions, left, context)
        if not runs.first():
            runs.in_own_units()
        directions = within_boxes(directions, left, runs.last.x)
    if not isinstance(
        found := find_verdict(Verifier(directions), context.inner("vertex")), Optimum
    ):
        return None
    direction = Verifier(lp).ray(found.point.x[: lp.columns])
    return direction if direction is not None and is_ray_of(cones, direction) else None


def _stretched(lp: Problem, cones: Cones, sizes: FloatArray) -> tuple[Problem, Cones]:
    """Minimise the share by which all cones must widen. The duals then show any conflict."""
    n = lp.columns
    wider = without_cost(lp).with_more_columns(-np.ones(1), np.full(1, np.inf), np.zeros(1, bool))
    share = LinearSums.of_columns(np.full(len(cones), n), n + 1)
    first, second = (each.plus(share.times(each.term_sizes(sizes))) for each in cones.factors)
    stretched = replace(cones, first=first, second=second).widened(n + 1)
    return replace(wider, cost=1.0 * (np.arange(n + 1) == n)), stretched
