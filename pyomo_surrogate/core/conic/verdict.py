"""The steps of a solve with cones. Each returns what it has proved, or None to pass it on."""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.cones import Cones, ConicPoint
from pyomo_surrogate.core.conic.interior.path import CentralPath
from pyomo_surrogate.core.conic.interior.standard_form import StandardForm
from pyomo_surrogate.core.conic.outer import is_refuted, recession, within_boxes
from pyomo_surrogate.core.conic.proof import errors_at, is_ray_of
from pyomo_surrogate.core.conic.sizes import likely_sizes, sizes_near, with_factors
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.outcome import Errors, Optimum, Ray
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.transforms.lifting import LiftedProblem
from pyomo_surrogate.core.transforms.turning import Turn

# Duals this many times the values are running off along a conflict.
RUNAWAY = 1e4
# A start this many times the likely sizes corrects them.
LARGE_START = 30


@dataclass(frozen=True, eq=False)
class ConicOptimum:
    point: ConicPoint
    errors: Errors


class Infeasible:
    """The linear rows and some tangents of the cones have a verified conflict."""


Verdict = ConicOptimum | Infeasible | Ray | None


class Runs:
    """Of the central path on one problem. `last` is where the latest one has ended."""

    def __init__(self, lp: Problem, cones: Cones, context: Context) -> None:
        self._given, self._cones, self._context = lp, cones, context
        squares = lp.quadratic and lp.quadratic.squares
        self._lp = LiftedProblem(lp, lp.quadratic, squares).lp if lp.quadratic and squares else lp
        self._wide = cones.widened(self._lp.columns)
        self.sizes = likely_sizes(self._lp, self._wide)
        self.last: ConicPoint
        self._last_x, self.suggests_conflict = self.sizes, False

    def first(self) -> ConicOptimum | None:
        return self._run(self.sizes if self._context.options.scaling else 0 * self.sizes + 1)

    def in_own_units(self) -> ConicOptimum | None:
        """Those of the last point."""
        if not np.isfinite(x := self._last_x).all():
            return None
        self._context.journal.say("retry", "no proof yet; starting afresh in other units")
        terms = np.abs(self._lp.gradient(x) * x)
        return self._run(sizes_near(x, self.sizes), float(terms.max(initial=0.0)))

    def in_given_units(self) -> ConicOptimum | None:
        return self._run(np.ones(self._lp.columns), 1.0)

    def _run(self, sizes: FloatArray, objective_size: float | None = None) -> ConicOptimum | None:
        lp, context, tolerance = self._given, self._context, self._context.options.tolerance
        context.journal.note_method("newton")
        form = StandardForm(self._lp, self._wide, sizes, objective_size)
        path = CentralPath(form, context)
        if objective_size is None and np.abs(path.last.x).max(initial=0.0) > LARGE_START:
            # Small demands have added up, as the flows of a network do.
            larger = np.maximum(sizes, np.abs(form.restore(path.last).x))
            self.sizes = with_factors(larger, self._wide, self._lp)
            path = CentralPath(form := StandardForm(self._lp, self._wide, self.sizes), context)
        for each in path.optima(tolerance):
            self.last = point = form.restore(each).trimmed(lp)
            if not (lp.cost.any() or lp.quadratic):
                point = point.without_duals()
            if (errors := errors_at(lp, self._cones, point)).worst <= tolerance:
                return ConicOptimum(point, errors)
        last, (x, _, z) = form.restore(path.last), path.last
        self.suggests_conflict = np.abs(z).max(initial=0) > RUNAWAY * (1 + np.abs(x).max(initial=0))
        self.last, self._last_x = last.trimmed(lp), last.x
        return None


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
    if verdict := runs.in_own_units() or _without_optimum(lp, cones, runs.sizes, context):
        return verdict
    return runs.in_own_units() or runs.in_given_units() or runs.in_own_units()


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
