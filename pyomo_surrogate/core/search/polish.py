"""For an optimum without a corner: the projection onto the manifold of its active bounds."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.methods.protocol import Proposal
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.search.pipeline import Pipeline


def polished_optimum(proposal: Proposal, pipeline: Pipeline, tolerance: float) -> Optimum | None:
    """The proposal's point on the bounds that are active, or else as it is, if verified."""
    lp, point = pipeline.inner, proposal.point
    if manifold := proposal.manifold:
        # Not at the top: most solves end on a corner, and pay for no import of it.
        from pyomo_surrogate.core.search.manifold import ManifoldSolver

        solver = ManifoldSolver(lp, manifold.equations)
        solver.project(point, manifold.active)
        return pipeline.optimum(solver.point(), tolerance) or pipeline.optimum(point, tolerance)
    rough = pipeline.optimum(point, tolerance)
    return rough and (pipeline.optimum(snap(point, active_bounds(lp, point)), tolerance) or rough)


def active_bounds(lp: LinearProgram, point: Point) -> FloatArray:
    """Guess the manifold: a variable holds a bound if its price outweighs its slack."""
    lower, upper = lp.bounds
    pushed = lp.values(point.x) - lp.tangent(point.x).prices(point.y)
    return np.where(pushed <= lower, lower, np.where(pushed >= upper, upper, np.nan))


def snap(point: Point, active: FloatArray) -> Point:
    """Put values on the bounds that they hold, and zero the duals of slack rows."""
    free, columns = np.isnan(active), len(point.x)
    x = np.where(free[:columns], point.x, active[:columns])
    return Point(x, np.where(free[columns:], 0.0, point.y))
