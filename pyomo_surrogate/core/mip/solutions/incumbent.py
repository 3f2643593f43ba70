"""The best solution so far. Each has passed the verifier on the original data."""

import math

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.mip.constraints.sets import Formulation
from pyomo_surrogate.core.mip.solutions.held import HeldLps
from pyomo_surrogate.core.outcome import FarkasCertificate, Optimum, Ray
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tolerances import DUST


class UnboundedRelaxation(Exception):
    """It never leaves the search among whole numbers."""


class Incumbent:
    def __init__(self, lp: Problem, context: Context) -> None:
        self.objective = math.inf
        # The solution, as a point of the formulation that it was found in.
        self.x: FloatArray | None = None
        # The columns' bounds with its integers held, and its sets' idle members at zero.
        self.bounds: tuple[FloatArray, FloatArray] | None = None
        self.held_lps = HeldLps(lp, context)

    def consider(self, formulation: Formulation, point: FloatArray, *, must_solve: bool) -> bool:
        """Adopt the solution with this point's integers if it is better. False means undecided."""
        lower, upper = formulation.held_bounds(point)
        if (lower > upper).any():
            return True
        held = self.held_lps.within(lower, upper)
        x = np.clip(point[: held.columns], lower, upper)
        x = np.clip(np.where(np.abs(x) > DUST, x, 0.0), lower, upper)
        if must_solve or not self.held_lps.admits(held, x):
            found = self.held_lps.verdict(held)
            if isinstance(found, Ray):
                raise UnboundedRelaxation
            if not isinstance(found, Optimum):
                return isinstance(found, FarkasCertificate)
            x = found.point.x
        if (objective := held.objective(x)) < self.objective:
            self.x = np.append(x + 0.0, point[len(x) :])
            self.bounds, self.objective = (lower, upper), objective
        return True
