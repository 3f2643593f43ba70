"""For an optimum without a corner: the projection onto the manifold of its active bounds."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.methods.protocol import Manifold, Proposal
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.search.pipeline import Pipeline

# A projection is repeated on its own rounding, unless it moved by less than this.
PASSES, SETTLED = 3, 1e-13
# What a projection shrinks to this share of itself was meant to be zero.
VANISHED = 1e-9


def polished_optimum(proposal: Proposal, pipeline: Pipeline, tolerance: float) -> Optimum | None:
    """The proposal's point on the bounds that are active, or else as it is, if verified."""
    lp, point = pipeline.inner, proposal.point
    if proposal.manifold:
        polished = _onto(proposal.manifold, lp, point)
        return pipeline.optimum(polished, tolerance) or pipeline.optimum(point, tolerance)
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


def _onto(manifold: Manifold, lp: LinearProgram, point: Point) -> Point:
    """Move the values onto the manifold, and the duals to where its free columns have no price."""
    active, equations = manifold.active, manifold.equations
    point, matrix = snap(point, active), lp.matrix
    free, tight = np.isnan(active[: lp.columns]), ~np.isnan(active[lp.columns :])
    sides = np.where(tight, active[lp.columns :], 0.0)
    x, y, no_cost, no_side = point.x, point.y, np.zeros(lp.columns), np.zeros(lp.rows)
    for _ in range(PASSES):
        step = equations.solve(no_cost, matrix.residual(sides, x) * tight)[0] * free
        x = x + step
        if np.abs(step).max(initial=0.0) < SETTLED:
            break
    for _ in range(PASSES):
        step = equations.solve(lp.reduced_cost(y) * free, no_side)[1] * tight
        y = y + step
        if np.abs(step).max(initial=0.0) < SETTLED:
            break
    return Point(_without_traces(x, point.x), _without_traces(y, point.y))


def _without_traces(after: FloatArray, before: FloatArray) -> FloatArray:
    return np.where(np.abs(after) > VANISHED * np.abs(before), after, 0.0)
