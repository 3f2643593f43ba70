"""The best plan so far. Nothing becomes it without passing the verifier on the original data."""

import math
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.integer.sets import Formulation
from pyomo_surrogate.core.outcome import Conflict, Optimum, Positions, Ray
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.search.context import Context
from pyomo_surrogate.core.search.verdict import find_verdict

# A point is taken as it is if no row misses by more than these shares: of its floor, of its
# continuous terms, and of all its terms. A big M must excuse nothing but its own rounding.
FLOOR_SHARE, CONTINUOUS_SHARE, TERM_SHARE = 1e-9, 1e-11, 1e-15
DUST = 1e-11


class UnboundedRelaxation(Exception):
    """It never leaves the search among whole numbers."""


class Incumbent:
    def __init__(self, lp: LinearProgram, context: Context) -> None:
        self.objective = math.inf
        # The plan, as a point of the formulation that it was found in, and its held LP.
        self.x: FloatArray | None = None
        self.held: LinearProgram | None = None
        # That of the last held LP that was solved.
        self.basis: Positions | None = None
        # Choices of the integers that seemed to give a plan, and gave none.
        self.refusals = 0
        self.verifier = Verifier(lp.relaxation())
        options = replace(context.options, method="auto", solution="vertex", duals="any")
        self._context = Context.silent(options, context.budget)

    @property
    def work(self) -> float:
        """Of the last solve by projections."""
        return self._context.memory.projection_work

    def consider(self, formulation: Formulation, point: FloatArray, *, must_solve: bool) -> bool:
        """Adopt the plan with this point's integers if it is better. False means undecided."""
        held = formulation.held(point)
        x = np.clip(point[: held.columns], held.lower, held.upper)
        x = np.clip(np.where(np.abs(x) > DUST, x, 0.0), held.lower, held.upper)
        if must_solve or not self._holds_closely(held, x, formulation.given):
            found = find_verdict(Verifier(held), self._context, basis=self.basis)
            if isinstance(found, Ray):
                raise UnboundedRelaxation
            if not (isinstance(found, Optimum) and found.corner):
                self.refusals += 1
                return isinstance(found, Conflict)
            x, self.basis = found.point.x, found.corner.positions
        if (objective := held.objective(x)) < self.objective:
            plan = np.append(x + 0.0, point[len(x) :])
            self.x, self.held, self.objective = plan, held, objective
        return True

    def _holds_closely(self, held: LinearProgram, x: FloatArray, given: LinearProgram) -> bool:
        matrix, floors = held.matrix, self.verifier.floors[held.columns :]
        if (held.lower > held.upper).any():
            return False
        activity, terms = matrix @ x, matrix.term_sizes(x)
        misses = np.maximum(held.row_lower - activity, activity - held.row_upper)
        allowed = FLOOR_SHARE * np.minimum(floors, terms) + TERM_SHARE * terms
        allowed += CONTINUOUS_SHARE * matrix.term_sizes(np.where(given.whole, 0.0, x))
        tolerance = self._context.options.tolerance
        return bool((misses <= allowed).all()) and self.verifier.primal_error(x) <= tolerance
