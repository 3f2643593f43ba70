"""From a point of the search to a solution that has passed the verifier on the original data."""

import math
from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.mip.constraints.sets import Formulation
from pyomo_surrogate.core.mip.solutions.held import HeldLps
from pyomo_surrogate.core.outcome import FarkasCertificate, Optimum, Ray
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.tolerances import DUST


class UnboundedRelaxation(Exception):
    """It never leaves the search among whole numbers."""


@dataclass(frozen=True, eq=False)
class Incumbent:
    """A verified solution, or with the defaults, the lack of one."""

    objective: float = math.inf
    # As a point of the formulation that it was found in.
    x: FloatArray | None = None
    # The columns' bounds with its integers held, and its sets' idle members at zero.
    bounds: tuple[FloatArray, FloatArray] | None = None


def verified(
    formulation: Formulation, point: FloatArray, held_lps: HeldLps, budget: Budget, must_solve: bool
) -> Incumbent | None:
    """The solution with this point's integers, or the lack of one. None if that is undecided."""
    lower, upper = formulation.held_bounds(point)
    if (lower > upper).any():
        return Incumbent()
    held = held_lps.within(lower, upper)
    x = np.clip(point[: held.columns], lower, upper)
    x = np.clip(np.where(np.abs(x) > DUST, x, 0.0), lower, upper)
    if must_solve or not held_lps.admits(held, x):
        found = held_lps.verdict(held, budget)
        if isinstance(found, Ray):
            raise UnboundedRelaxation
        if not isinstance(found, Optimum):
            return Incumbent() if isinstance(found, FarkasCertificate) else None
        x = found.point.x
    return Incumbent(held.objective(x), np.append(x + 0.0, point[len(x) :]), (lower, upper))
