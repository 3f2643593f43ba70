"""The step sizes T and Σ, which make the metric of the projections."""

import math

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.methods.sweep.iterate import Iterate

# M is positive definite while ‖Σ^½ A T^½‖ < 1.
STEP_SHARE = 0.998
# Keeps the step sizes finite while the iterates run off along a ray.
BALANCE_LIMIT = 1e12


class Metric:
    def __init__(self, iterate: Iterate) -> None:
        self._iterate = iterate
        x, y = iterate.x, iterate.y
        self._x_step = _inverse(x.sum_sizes(np.ones(len(y.order))))
        self._y_step = _inverse(y.sum_sizes(np.ones(len(x.order))))
        bounds = np.maximum(*(np.where(np.isfinite(b), np.abs(b), 0) for b in (y.lower, y.upper)))
        cost_size = _norm(iterate.cost, self._x_step)
        self._set((1 + cost_size) / (1 + _norm(bounds, self._y_step)))

    def adapt(self) -> None:
        """Balance the steps by how far x and y have come from the anchor."""
        x, y = self._iterate.x, self._iterate.y
        x_way = _norm(x.projected - x.anchor, 1 / self._x_step)
        y_way = _norm(y.projected - y.anchor, 1 / self._y_step)
        if min(x_way, y_way) > 1e-12:
            self._set(math.sqrt(self._balance * y_way / x_way))

    def _set(self, balance: float) -> None:
        self._balance = min(max(balance, 1 / BALANCE_LIMIT), BALANCE_LIMIT)
        self._iterate.x.step_size[:] = self._x_step * (STEP_SHARE / self._balance)
        self._iterate.y.step_size[:] = self._y_step * (STEP_SHARE * self._balance)


def _inverse(sums: FloatArray) -> FloatArray:
    return 1 / np.where(sums > 0, sums, 1.0)


def _norm(vector: FloatArray, weights: FloatArray) -> float:
    return math.sqrt(np.sum(vector * vector * weights))
