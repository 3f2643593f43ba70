"""The point from which a run of steps starts, and what it shows about the problem."""

from __future__ import annotations

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.methods.sweep.review import estimate_error
from pyomo_surrogate.core.problem import Point, Problem

# A move counts as a ray once any solution would have to be 1 / this times the present point.
RAY_DOUBT = 1e-3


class Anchor:
    """Each variable has a value between bounds (x, or A x) and a dual (c − Aᵀy, or y)."""

    def __init__(self, lp: Problem, point: Point) -> None:
        self.lp, self.point = lp, point
        self.value = lp.values(point.x)
        self.dual = np.concatenate((lp.cost - lp.matrix.T @ point.y, point.y))
        self.lower, self.upper = lp.bounds

    def point_at(self, displacement: FloatArray) -> Point:
        lp = self.lp
        x = np.minimum(np.maximum(self.point.x + displacement[: lp.columns], lp.lower), lp.upper)
        return Point(x, self.point.y + displacement[lp.columns :])

    def error(self) -> float:
        """About the worst relative violation of system (4), for no further product."""
        lp = self.lp
        return estimate_error(self.value, self.dual, self.lower, self.upper, lp.cost)

    def rays_since(self, earlier: Anchor) -> Point | None:
        """The parts of the move from `earlier` that nearly prove that there is no optimum."""
        columns = self.lp.columns
        value, dual = self.value - earlier.value, self.dual - earlier.dual
        x, y = value[:columns], dual[columns:]

        blocked = np.isfinite(np.where(value > 0, self.upper, self.lower))
        descends = _outweighs(-np.sum(self.lp.cost * x), value[blocked], self.dual[blocked])

        bound = np.where(dual > 0, self.lower, self.upper)
        missing = np.isinf(bound)
        proved = np.sum(dual[~missing] * bound[~missing])
        conflicts = _outweighs(proved, dual[missing], self.value[missing])
        return Point(x * descends, y * conflicts) if descends or conflicts else None


def _outweighs(gain: float, flaws: FloatArray, partners: FloatArray) -> bool:
    return bool(RAY_DOUBT * gain > np.sum(np.abs(flaws) * (1 + np.abs(partners))))
