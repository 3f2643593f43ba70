"""Choices among the points of a QP whose objective f is at most an allowed value.

To minimise a goal g there is to minimise f + t g for the right weight t. Each weight is the slope
of the chord between the last points on both sides of the allowed value.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.quadratic_cost import QuadraticCost
from pyomo_surrogate.core.tolerances import ROUNDING

# Each chord gains about a factor of four, so these are ample.
MOST_WEIGHTS = 60
# A goal is met to this share of the tolerance, since the values are known only to its root.
SHARPER = 1e-2
# A ray is followed for so many doublings before the objective counts as flat along it.
MOST_DOUBLINGS = 60


class Unfinished(Exception):
    """Carries the last point within the allowed objective, and the status that ended the choice."""

    @classmethod
    def unless_optimal(cls, found: Solution, last: FloatArray) -> FloatArray:
        if found.status is Status.OPTIMAL and found.x is not None:
            return found.x
        is_proof = found.status in (Status.INFEASIBLE, Status.UNBOUNDED)
        x = last if found.x is None or is_proof else found.x
        raise cls(x, Status.STALLED if is_proof else found.status)


def choose_on_quadratic(
    qp: Problem,
    x: FloatArray,
    allowed: float,
    options: Options,
    target: FloatArray | None,
    tie_breaks: Sequence[FloatArray],
    solve: Callable[..., Solution],
) -> FloatArray:
    """x is an optimum of `qp`."""
    goals = [replace(qp, cost=cost, offset=0.0, quadratic=None) for cost in tie_breaks]
    if target is not None:
        weights, centre = 1.0 * ~np.isnan(target), np.nan_to_num(target)
        offset = float(centre @ centre) / 2
        goals.append(replace(qp, cost=-centre, offset=offset, quadratic=QuadraticCost(weights)))
    for number, goal in enumerate(goals):
        if allowed - qp.written_objective(x) <= options.tolerance * abs(allowed) + _noise(qp, x):
            # Nothing is left to give up, so the rest are ties among optima.
            exact = options if target is None else replace(options, solution="nearest")
            try:
                found = solve(qp, exact, target=target, tie_breaks=tie_breaks[number:])
            except UnboundedTieBreak as error:
                raise UnboundedTieBreak(number + error.args[0]) from None
            return Unfinished.unless_optimal(found, x)
        x, is_spent = _Weighing(qp, goal, allowed, options, solve, number).least(x)
        if goal.quadratic or (is_spent and number + 1 == len(goals)):
            break
        qp = qp.with_more_rows(SparseMatrix.from_dense([goal.cost]), -np.inf, goal.objective(x))
        if not is_spent:
            x = _optimum(solve(qp, options), x)
    return x


def _noise(qp: Problem, x: FloatArray) -> float:
    """What rounding may leave of an objective whose terms cancel."""
    assert qp.quadratic
    return ROUNDING * float(np.abs(qp.cost) @ np.abs(x) + qp.quadratic.own_curvature @ x**2)


def _optimum(found: Solution, last: FloatArray) -> FloatArray:
    """The point of a solve that was cut short may be past the allowed objective."""
    return Unfinished.unless_optimal(
        found if found.status is Status.OPTIMAL else replace(found, x=None), last
    )


@dataclass(frozen=True, eq=False)
class _Weighing:
    qp: Problem
    # Only its objective counts.
    goal: Problem
    allowed: float
    options: Options
    solve: Callable[..., Solution]
    number: int

    def least(self, inside: FloatArray) -> tuple[FloatArray, bool]:
        """From the optimum of the QP. Also return whether the allowance holds the goal back."""
        f, g = self.qp.written_objective, self.goal.objective
        alone = replace(self.qp, cost=self.goal.cost, quadratic=self.goal.quadratic)
        outside, is_least = self._next_point(alone, inside)
        if f(outside) <= self.allowed:
            return outside, False
        floor = bound = g(outside) if is_least else -math.inf
        first, best = g(inside), self._on_limit(inside, outside)
        for _ in range(MOST_WEIGHTS):
            precision = self.options.tolerance * (first - g(best) + SHARPER * abs(first))
            if g(best) - bound <= SHARPER * precision or g(inside) <= g(outside):
                return best, g(best) - floor > precision
            weight = (f(outside) - f(inside)) / (g(inside) - g(outside))
            x, is_least = self._next_point(self._weighed(weight), best)
            if is_least:
                bound = max(bound, g(x) + (f(x) - self.allowed) / weight)
                # No point lies below the chord, so the goal falls along it as fast as it can.
                if g(inside) - g(x) <= (f(x) - f(inside)) / weight + SHARPER * precision:
                    bound = g(best)
            inside, outside = (x, outside) if f(x) <= self.allowed else (inside, x)
            best = min(best, self._on_limit(inside, outside), key=g)
        raise Unfinished(best, Status.STALLED)

    def _weighed(self, weight: float) -> Problem:
        qp, goal = self.qp, self.goal
        assert qp.quadratic
        diagonal = qp.quadratic.diagonal + (
            weight * goal.quadratic.diagonal if goal.quadratic else 0
        )
        quadratic = replace(qp.quadratic, diagonal=diagonal, products=None)
        return replace(qp, cost=qp.cost + weight * goal.cost, quadratic=quadratic)

    def _next_point(self, problem: Problem, last: FloatArray) -> tuple[FloatArray, bool]:
        """Its optimum and True, or else a point along its ray that is past the allowed value."""
        found = self.solve(problem, self.options)
        if found.ray is None:
            return _optimum(found, last), True
        for doublings in range(MOST_DOUBLINGS):
            x = last + 2.0**doublings * found.ray
            if self.qp.written_objective(x) > self.allowed + abs(self.allowed):
                return x, False
        raise UnboundedTieBreak(self.number)

    def _on_limit(self, inside: FloatArray, outside: FloatArray) -> FloatArray:
        """The point between them at which the objective has its allowed value."""
        f, step = self.qp.written_objective, outside - inside
        room, slope = self.allowed - f(inside), float(self.qp.gradient(inside) @ step)
        curvature = max(f(outside) - f(inside) - slope, 0.0)
        root = slope + math.sqrt(slope**2 + 4 * curvature * room)
        return inside + (min(2 * room / root, 1.0) if root > 0 else 0.0) * step
