"""The projection of a target onto a polyhedron: `newton`, with the squared distance as its cost."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse.equilibration import Scaling, equilibrate
from pyomo_surrogate.core.methods.newton import newton_quadratic
from pyomo_surrogate.core.methods.protocol import Manifold, Task
from pyomo_surrogate.core.presolve import presolve
from pyomo_surrogate.core.presolve.rules import fixed_column, redundant_row, singleton_row
from pyomo_surrogate.core.presolve.scaling import ScaledProgram
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.verify import ROUNDING, Verifier, priced_bound
from pyomo_surrogate.core.search.context import Context
from pyomo_surrogate.core.search.polish import snap

# These rules remove only columns that cannot move, so they keep distances.
RULES = (singleton_row, fixed_column, redundant_row)
# Keeps the polish regular where the active rows depend on each other; passes take it out again.
REGULARISATION, PASSES = 1e-12, 3
# The diagonal that takes a slack row out of the equations.
SLACK = 1e60
# A polished point has no more excess than this, unless its manifold is wrong.
POLISHED_EXCESS = 1e-14
# Points within the tolerance to collect, while waiting for one with only rounding left.
RESERVE = 10


def nearest_points(
    face: LinearProgram, inside: FloatArray, target: FloatArray, context: Context
) -> Iterator[FloatArray]:
    """Yield points of `face` whose distance to `target` is proved least within the tolerance.

    `inside` is any point of the face, and tells the size of the answer.
    """
    reduction = presolve(face, context.budget, RULES, ())
    size = np.maximum(np.abs(inside), np.abs(target))[reduction.columns]
    projection = _Projection(reduction.lp, target[reduction.columns], size, context)
    for x in projection.answers():
        yield reduction.restore(Point(x, np.zeros(reduction.lp.rows))).x


@dataclass(frozen=True, eq=False)
class _Projection:
    lp: LinearProgram
    target: FloatArray
    size: FloatArray
    context: Context

    def answers(self) -> Iterator[FloatArray]:
        verifier, tolerance = Verifier(self.lp), self.context.options.tolerance
        clipped = np.clip(self.target, self.lp.lower, self.lp.upper)
        if not self.lp.matrix.nonzeros or verifier.primal_error(clipped) <= tolerance:
            yield clipped
            return
        for scaling in _scalings(self.lp):
            reserve: list[tuple[float, FloatArray]] = []
            for point in map(verifier.within_signs, self._candidates(scaling)):
                excess = _excess(self.lp, self.target, point)
                if excess <= tolerance and verifier.primal_error(point.x) <= tolerance:
                    if excess <= POLISHED_EXCESS:
                        yield point.x
                    reserve.append((excess, point.x))
                    if len(reserve) > RESERVE:
                        break
            yield from (x for _, x in sorted(reserve, key=lambda pair: pair[0]))

    def _candidates(self, scaling: Scaling) -> Iterator[Point]:
        # The gradient at a typical point sets the unit of the prices.
        typical = ScaledProgram(self.lp, scaling, self.size).x_unit
        scaled = ScaledProgram(replace(self.lp, cost=typical), scaling, self.size)
        pull, budget = scaled.x_unit / scaled.objective_unit, self.context.budget
        lp, hessian = replace(scaled.lp, cost=-self.target * pull), scaled.x_unit * pull
        task = Task(lp, self.context.options, budget)
        for proposal in newton_quadratic(task, hessian):
            budget.steps += proposal.steps
            self.context.journal.note_method(proposal.method)
            if proposal.manifold:
                yield scaled.restore(_polish(lp, hessian, proposal.point, proposal.manifold))
                yield scaled.restore(proposal.point)
            budget.check()


def _scalings(lp: LinearProgram) -> Iterator[Scaling]:
    """Equilibrated units suit the rows, and the columns' own units suit the distance."""
    yield equilibrate(lp.matrix)
    ones = np.ones(lp.columns)
    rows = np.ldexp(1.0, -np.frexp(lp.matrix.largest_in_rows())[1])
    yield Scaling(lp.matrix.scaled(rows, ones), rows, ones)


def _polish(
    lp: LinearProgram,
    hessian: FloatArray,
    point: Point,
    manifold: Manifold,
) -> Point:
    """The nearest point of the manifold."""
    active, equations = manifold.active, manifold.equations
    free, tight = np.isnan(active[: lp.columns]), ~np.isnan(active[lp.columns :])
    equations.factorise(free / hessian, np.where(tight, REGULARISATION, SLACK))
    point, sides = snap(point, active), np.where(tight, active[lp.columns :], 0.0)
    for _ in range(PASSES):
        gradient = lp.reduced_cost(point.y) + hessian * point.x
        dx, dy = equations.solve(gradient, lp.matrix.residual(sides, point.x) * tight, 0.0, 2)
        point = Point(point.x + dx, point.y + dy * tight)
    return point


def _excess(lp: LinearProgram, target: FloatArray, point: Point) -> float:
    """The share by which the squared distance may exceed the least: the duality gap.

    With the duals y, the Lagrangian is least at x̂ = clip(target + Aᵀy).
    """
    x, y = point.x, point.y
    pushed = lp.matrix.T.residual(target, -y)
    ideal = np.clip(pushed, lp.lower, lp.upper)
    terms = np.abs(target) + lp.matrix.T.term_sizes(y)
    away = np.maximum(np.abs(x - ideal) - ROUNDING * terms, 0)
    side, _ = priced_bound(y, lp.row_lower, lp.row_upper)
    slack = np.maximum(np.abs(lp.matrix.residual(side, x)) - ROUNDING * lp.matrix.term_sizes(x), 0)
    gap = away @ (away / 2 + np.abs(ideal - pushed)) + np.abs(y) @ slack
    return float(gap / (np.sum((x - target) ** 2) / 2 + ROUNDING * np.sum(x**2) + 1e-300))
