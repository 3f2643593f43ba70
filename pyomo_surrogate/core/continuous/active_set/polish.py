"""For an optimum without a vertex: the projection onto the active set of its active bounds."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.pipeline import Pipeline
from pyomo_surrogate.core.methods.protocol import Proposal
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import Point, Problem


def polished_optimum(proposal: Proposal, pipeline: Pipeline, tolerance: float) -> Optimum | None:
    """The proposal's point on the bounds that are active, or else as it is, if verified."""
    lp, point = pipeline.inner, proposal.point
    if active_set := proposal.active_set:
        # Not at the top: most solves end on a vertex, and pay for no import of it.
        from pyomo_surrogate.core.continuous.active_set.solver import ActiveSetSolver

        solver = ActiveSetSolver(lp, active_set.equations)
        solver.project(point, active_set.active)
        return pipeline.optimum(solver.point(), tolerance) or pipeline.optimum(point, tolerance)
    rough = pipeline.optimum(point, tolerance)
    return rough and (pipeline.optimum(snap(point, active_bounds(lp, point)), tolerance) or rough)


def active_bounds(lp: Problem, point: Point) -> FloatArray:
    """Guess the active set: a variable holds a bound if its dual outweighs its slack."""
    lower, upper = lp.bounds
    pushed = lp.values(point.x) - lp.tangent(point.x).duals(point.y)
    return np.where(pushed <= lower, lower, np.where(pushed >= upper, upper, np.nan))


def snap(point: Point, active: FloatArray) -> Point:
    """Put values on the bounds that they hold, and zero the duals of slack rows."""
    free, columns = np.isnan(active), len(point.x)
    x = np.where(free[:columns], point.x, active[:columns])
    return Point(x, np.where(free[columns:], 0.0, point.y))
