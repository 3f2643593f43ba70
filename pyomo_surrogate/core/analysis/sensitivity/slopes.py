"""One-sided slopes of the optimal value, and how far they hold."""

import math
from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.analysis.sensitivity.parametric import Parametric
from pyomo_surrogate.core.continuous.context import Context, Unsettled
from pyomo_surrogate.core.continuous.vertex.finish import vertex_from_basis
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Optimum, Position, Positions
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.noise import uncrossed
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import Budget, OutOfTime


class Piece(NamedTuple):
    """The slope of the optimal value on one side of a datum, and the distance for which it holds.

    Where no optimum exists on that side, the slope is infinite and the distance 0.
    """

    slope: float
    length: float


UNKNOWN = Piece(math.nan, math.nan)


class Slopes:
    """Answers for one LP, from an optimal basis. A `direction` is +1 for a rise and −1 for a fall.

    Variables are numbered as in `Problem.bounds`. Past the time limit, or if the vertex
    stays in doubt, all is UNKNOWN.
    """

    def __init__(self, lp: Problem, basis: Positions, options: Options, budget: Budget) -> None:
        lp, self._parametric = uncrossed(lp), None
        context = Context.silent(options, budget)
        try:
            with np.errstate(all="ignore"):
                found = vertex_from_basis(Verifier(lp), context, basis)
        except (OutOfTime, Unsettled):
            return
        if isinstance(found, Optimum) and (simplex := context.memory.simplex):
            simplex.make_ties_exact()
            self._parametric = Parametric(simplex.tableau, budget)
            self._units, self._objective_unit = simplex.units.tolist(), simplex.objective_unit

    def of_bound(self, variable: int, side: Position, direction: int) -> Piece:
        """Equal bounds move together. Any other moves alone, at most until it meets its mate."""
        if self._parametric is None:
            return UNKNOWN
        try:
            slope, length = self._parametric.of_bound(variable, side, direction)
        except OutOfTime:
            # The rest of a long list need not ask the clock again.
            self._parametric = None
            return UNKNOWN
        unit = self._units[variable]
        return Piece(slope * self._objective_unit / unit, length * unit)

    def of_cost(self, column: int, direction: int) -> Piece:
        if self._parametric is None:
            return UNKNOWN
        try:
            slope, length = self._parametric.of_cost(column, direction)
        except OutOfTime:
            self._parametric = None
            return UNKNOWN
        unit = self._units[column]
        return Piece(slope * unit, length * self._objective_unit / unit)
