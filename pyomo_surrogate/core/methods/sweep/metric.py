"""The step sizes T and Σ, which make the metric of the projections.

For any positive sizes u of the columns and v of the rows, and any balance β > 0,

    Tⱼ = uⱼ / (β (|A|ᵀ v)ⱼ)    and    Σᵢ = β vᵢ / (|A| u)ᵢ

give ‖Σ^½ A T^½‖ ≤ 1 (Schur's test). Among these metrics, a move (Δx, Δy) is shortest when u and v
are proportional to |Δx| and |Δy|, and β makes its two parts equally long. The move ahead is
unknown, so sizes and balance follow the moves from anchor to anchor.
"""

import math

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.methods.sweep.working_set import WorkingSet
from pyomo_surrogate.core.problem import Problem

# M is positive definite only while the norm is strictly below 1.
STEP_SHARE = 0.998
# The latest move's share in the sizes, whose mean is 1; the rest damps their swings.
SIZE_GAIN = 0.6
# A variable that has stood still keeps this size, so that it can start again.
LEAST_SIZE = 3e-4
# The balance goes this share of the way to its ideal (in logarithm), by at most this factor.
BALANCE_GAIN, BALANCE_JUMP = 0.7, 4.0
# Keeps the step sizes finite while the point runs off along a ray.
BALANCE_LIMIT = 1e12
# Longer steps make a longer move, which asks for longer steps still. So the balance may only
# return while the distance is this many times its record, which fades by the second factor.
SETBACK, RECORD_FADING = 3.0, 1.2


class Metric:
    def __init__(self, lp: Problem, working: WorkingSet) -> None:
        """Start from equal sizes, on a working set of all variables."""
        self._parts = slice(lp.columns), slice(lp.columns, None)
        self._sizes = np.ones(lp.columns + lp.rows)
        bounds = np.abs((lp.row_lower, lp.row_upper))
        data = np.concatenate((lp.cost, bounds.max(axis=0, where=bounds < np.inf, initial=0)))
        steps = self._unbalanced_steps(working)
        cost_norm, bound_norm = _norms(working, data[working.order] ** 2 * steps)
        self._balance = self._record_balance = (1 + cost_norm) / (1 + bound_norm)
        self._record = math.inf
        self._set(working, steps)

    def adapt(self, working: WorkingSet, move: FloatArray, distance: float) -> None:
        """Set the step sizes, after steps that went `move` and ended at `distance`."""
        for part in self._parts:
            sizes, moved = self._sizes[part], np.abs(move[part])
            if (total := moved.sum()) > 0:
                sizes *= 1 - SIZE_GAIN
                sizes += SIZE_GAIN * (moved / total * len(moved) + LEAST_SIZE)
        steps = self._unbalanced_steps(working)
        x_length, y_length = _norms(working, move[working.order] ** 2 / steps)
        self._record *= RECORD_FADING
        if distance < self._record:
            self._record, self._record_balance = distance, self._balance
        if x_length > 0 and y_length > 0:
            ratio = min(max(y_length / x_length / self._balance, 1 / BALANCE_JUMP), BALANCE_JUMP)
            returning = (ratio > 1) != (self._balance > self._record_balance)
            if returning or distance <= SETBACK * self._record:
                self._balance *= ratio**BALANCE_GAIN
        self._set(working, steps)

    def _unbalanced_steps(self, working: WorkingSet) -> FloatArray:
        sizes = self._sizes[working.order]
        sums = working.sum_sizes(sizes)
        return sizes / np.where(sums > 0, sums, 1.0)

    def _set(self, working: WorkingSet, steps: FloatArray) -> None:
        self._balance = min(max(self._balance, 1 / BALANCE_LIMIT), BALANCE_LIMIT)
        working.step_size[working.x] = steps[working.x] * (STEP_SHARE / self._balance)
        working.step_size[working.y] = steps[working.y] * (STEP_SHARE * self._balance)


def _norms(working: WorkingSet, squares: FloatArray) -> tuple[float, float]:
    return math.sqrt(squares[working.x].sum()), math.sqrt(squares[working.y].sum())
