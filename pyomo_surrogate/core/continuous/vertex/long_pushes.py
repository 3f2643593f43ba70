"""Projections in the place of a crossover's pushes, where those would cost more.

Each push along a chain can reach over all of it. With random data of its own, the face of the
optimal values has one optimum, a vertex, and so has that of the optimal duals. Projections find
those in about as many steps as the first solve took, and leave next to nothing to push.
"""

from collections.abc import Callable, Iterator

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.pipeline import Pipeline
from pyomo_surrogate.core.methods.protocol import Task, proposals
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.simplex import Progress, Simplex
from pyomo_surrogate.core.simplex.simplex import FIRST_TOLERANCE

# Pushes are long once they have cost this share of the projections, and would cost this many more.
SPENT_SHARE, AHEAD_SHARE = 0.3, 2
# A face may take this many times the work of the first projections, and always this much.
FACE_SHARE, FACE_WORK = 3, 3e8
# A row is pulled to its limit by this share of a column's pull, so that what need not run is idle.
ROW_PULL = 1e-2
# A dual just above the pivots' tolerance keeps a variable out of the first basis, and such a slack
# brings it in. Where both are tiny, the wrong choice alone can make the pushes long.
SLIGHT = 2 * FIRST_TOLERANCE

ValuesAndDuals = tuple[FloatArray, FloatArray]


def cut_short(
    pushes: Iterator[Progress],
    point: Callable[[], ValuesAndDuals],
    simplex: Simplex,
    lp: Problem,
    context: Context,
) -> Iterator[Progress]:
    """`point` gives the nearly optimal one that the pushes began at, which is too large to keep."""
    untried, found = {_dual_vertex, _primal_vertex}, None
    moves, work, begun = 0, simplex.work, simplex.work
    # Not a `for`, since the pushes may be replaced.
    while (progress := next(pushes, None)) is not None:
        yield progress
        crossover, solve_work = simplex.crossover, context.memory.projection_work
        duals_left, values_left = crossover.pushes_left()
        made = crossover.dual_pushes + crossover.primal_pushes
        ahead = (duals_left or values_left) * (simplex.work - work) / max(made - moves, 1)
        moves, work = made, simplex.work
        vertex = _dual_vertex if duals_left else _primal_vertex
        is_long = work - begun > SPENT_SHARE * solve_work and ahead > AHEAD_SHARE * solve_work
        if is_long and vertex in untried:
            untried.remove(vertex)
            context.journal.say("corner", "the pushes are long; projecting onto a corner instead")
            found = vertex(lp, *(found or point()), simplex, context)
            pushes = simplex.start_at_point(*found)


def _primal_vertex(
    lp: Problem, values: FloatArray, duals: FloatArray, simplex: Simplex, context: Context
) -> ValuesAndDuals:
    """What has a dual stays, and the rest is pulled to its bound nearest zero."""
    (lower, upper), n, units = lp.bounds, lp.columns, simplex.units
    side = _held_sides(lp, values, duals * units**2 / simplex.objective_unit)
    if np.count_nonzero(is_loose := side == 0) > lp.rows:
        pull = np.where(np.abs(lower) <= np.abs(upper), 1.0 * np.isfinite(lower), -1.0)
        pull *= is_loose * _random(len(pull)) / units
        cost = pull[:n] + ROW_PULL * (lp.matrix.T @ pull[n:])
        bounds = np.where(side < 0, upper, lower), np.where(side > 0, lower, upper)
        if found := _projected(face := lp.with_bounds(*bounds, cost=cost), context):
            values = lp.values(found.x)
            side = np.where(is_loose, _held_sides(lp, values, face.duals(found.y) * units**2), side)
    least = SLIGHT * simplex.objective_unit / units
    values = np.where(side > 0, lower, np.where(side < 0, upper, values))
    return values, np.where((side != 0) & (np.abs(duals) < least), side * least, duals)


def _dual_vertex(
    lp: Problem, values: FloatArray, duals: FloatArray, simplex: Simplex, context: Context
) -> ValuesAndDuals:
    """Only the bounds that hold stay, each moved out a little. Those duals are optimal for both."""
    (lower, upper), n, units = lp.bounds, lp.columns, simplex.units
    exchange, is_fixed = units**2 / simplex.objective_unit, lower == upper
    side = _held_sides(lp, values, duals * exchange)
    duals = np.where((side * duals > 0) | is_fixed, duals, 0.0)
    if np.count_nonzero(side) > n:
        room = ~is_fixed * _random(len(side)) * units
        bounds = (
            np.where((side > 0) | is_fixed, -room, -np.inf),
            np.where((side < 0) | is_fixed, room, np.inf),
        )
        # The costs that the remaining duals add up to, so that there is an optimum.
        cost = duals[:n] + lp.matrix.T @ duals[n:]
        if found := _projected(cone := lp.with_bounds(*bounds, cost=cost), context):
            duals = cone.duals(found.y)
            duals *= _held_sides(cone, cone.values(found.x), duals * exchange) != 0
    least = np.minimum(SLIGHT * units, (upper - lower) / 2)
    return np.where(duals == 0, np.clip(values, lower + least, upper - least), values), duals


def _held_sides(lp: Problem, values: FloatArray, pulls: FloatArray) -> FloatArray:
    """+1 where a variable is fixed or pulled to its lower bound, −1 to its upper, and else 0."""
    (lower, upper), pulled = lp.bounds, values - pulls
    return np.where((pulled <= lower) | (lower == upper), 1.0, -1.0 * (pulled >= upper))


def _random(size: int) -> FloatArray:
    return np.random.default_rng(0).uniform(1, 2, size)


def _projected(lp: Problem, context: Context) -> Point | None:
    """A point that is nearly optimal, unverified. Its steps are not counted, as pushes are not."""
    work_left = FACE_WORK + FACE_SHARE * context.memory.projection_work
    inner = context.inner("auto", budget := Budget(context.budget.seconds_left))
    pipeline = Pipeline(Verifier(lp), lp, inner)
    for proposal in proposals(Task(pipeline.inner, inner.options, budget)):
        if work_left < 0:
            break
        if proposal.may_be_optimal:
            return pipeline.restore(proposal.point)
        work_left -= proposal.work
        budget.check_time()
    return None
