"""Check a slope in a parameter of the matrix by solving again close by.

A first-order slope is sure only where the optimal values and duals are bounded sets. Elsewhere
the optimum that it rests on can be lost at second order, and the true slope is another.
"""

import math
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.analysis.moves import Moves, Rates
from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Positions, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve

# The steps, as the largest share by which they change an entry. Smaller ones drown in tolerances.
SHARES = (1e-5, 1e-4, 1e-3)
# The tolerance that is tried first, so that a miss of a step's square still counts.
TIGHT = 1e-13
# Slopes within this share are the same but for the curve, and objectives within the second.
SAME_SLOPE, SAME_OBJECTIVE = 0.02, 1e-11


class Trials:
    def __init__(
        self,
        vertex: tuple[Problem, FloatArray, Positions],
        held: BoolArray,
        moves: Moves,
        options: Options,
        budget: Budget,
    ) -> None:
        (lp, self._x, self._basis), self._moves = vertex, moves
        # Its objectives are compared with that of x, which is multiplied out.
        self._lp = replace(lp, penalties=None)
        self._is_held = np.append(held, np.zeros(self._lp.rows, bool))
        self._options, self._budget = replace(options, method="pivot"), budget
        if self._lp.quadratic:
            self._options = replace(options, solution="auto")

    def checked(self, slope: float, parameter: int, direction: int) -> float:
        """The slope as given, unless the trials all tell another. NaN if one of them fails."""
        lp, entries = self._lp, self._moves.entries
        own = entries.where(entries.parameter == parameter)
        sizes = lp.matrix.largest_in_rows()[own.variable - lp.columns]
        unit = direction * float((np.where(sizes > 0, sizes, 1.0) / np.abs(own.rate)).min())
        noise = SAME_OBJECTIVE * float(np.abs(lp.gradient(self._x) * self._x).sum())
        steps, rises = [share * unit for share in SHARES], []
        for step in steps:
            if math.isnan(rise := self._rise(parameter, step)):
                return math.nan
            if abs(rise - slope * step) <= SAME_SLOPE * abs(slope * step) + noise:
                return slope
            rises.append(rise)
        if _are_same(rises):
            return direction * math.copysign(math.inf, rises[0])
        if _are_same(quotients := [rise / step for rise, step in zip(rises, steps, strict=True)]):
            # Along the line through the first two, to a step of 0.
            return (quotients[0] * steps[1] - quotients[1] * steps[0]) / (steps[1] - steps[0])
        return slope

    def _rise(self, parameter: int, step: float) -> float:
        moved = self._moved(parameter, step)
        for tolerance in (min(TIGHT, self._options.tolerance), self._options.tolerance):
            options = replace(self._options, tolerance=tolerance)
            found = solve(moved, options, basis=self._basis, budget=self._budget)
            if found.status is Status.OPTIMAL and found.objective is not None:
                return found.objective - self._lp.written_objective(self._x)
            if found.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                return math.inf if found.status is Status.INFEASIBLE else -math.inf
        return math.nan

    def _moved(self, parameter: int, step: float) -> Problem:
        lp, moves, bounds = self._lp, self._moves, []
        sides = zip((moves.lower, moves.upper), lp.bounds, (np.maximum, np.minimum), strict=True)
        for side, bound, tighter in sides:
            _, k, rate = side.rates.where(side.rates.parameter == parameter)
            bounds.append(moved := bound.copy())
            rest = np.where(self._is_held[k], bound[k], side.rest[k])
            moved[k] = tighter(rest, side.level[k] + step * rate)
        is_own = moves.entries.parameter == parameter
        _, rows, rate = moves.entries.where(is_own)
        entries = Rates(
            lp.matrix.entry_rows, lp.matrix.index.astype(np.intp), lp.matrix.value
        ).plus(Rates(rows - lp.columns, moves.entry_columns[is_own], step * rate))
        _, columns, rate = moves.cost.where(moves.cost.parameter == parameter)
        return replace(
            lp.with_bounds(*bounds),
            matrix=SparseMatrix.from_entries(*entries, lp.matrix.shape),
            cost=lp.cost + np.bincount(columns, step * rate, lp.columns),
            offset=lp.offset + step * float(moves.offset[parameter]),
        )


def _are_same(numbers: list[float]) -> bool:
    return all(math.isclose(each, numbers[0], rel_tol=SAME_SLOPE) for each in numbers)
