"""Costs that fade, as discounted ones do. In their tail no method tells which bounds hold.

The gap still bounds what any point gains, so there a point may pass by its gap alone.
"""

import numpy as np

from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.crowding import decades_of
from pyomo_surrogate.core.proof.verify import Verifier

# Costs of so many different powers of ten fade. A few penalties beside real costs have fewer.
FADING_DECADES = 7
# What is swept away, in tolerances: as much as leaves the point verified, and at last nothing.
SWEEPS = (0.1, 1e-2, 1e-3, 0.0)


def has_fading_costs(lp: Problem) -> bool:
    curvature = lp.quadratic.own_curvature if lp.quadratic else np.zeros(0)
    return decades_of(np.append(lp.cost, curvature)) >= FADING_DECADES


def optimum_by_gap(verifier: Verifier, point: Point, tolerance: float) -> Optimum | None:
    """With the clear pairs made exact: columns go onto their bounds, and slack rows lose duals."""
    lp, (x, y), n = verifier.lp, (point.x, point.y), verifier.lp.columns
    duals = lp.tangent(x).duals(y)
    bounds = np.where(duals > 0, *lp.bounds)
    duals, distances = np.abs(duals), np.abs(lp.values(x) - bounds)
    for share in SWEEPS:
        is_slight = np.minimum(duals, distances) <= share * tolerance
        is_on_bound, is_slack = is_slight & (distances < duals), is_slight & (distances > duals)
        swept = Point(np.where(is_on_bound[:n], bounds[:n], x), np.where(is_slack[n:], 0.0, y))
        if optimum := verifier.optimum(swept, tolerance):
            return optimum
    return None
