"""An LP whose costs were made from its duals, as the tangent at a QP's optimum is.

Pivots take its slightest costs for zero. Where they decay, no refinement finds the duals again.
"""

from dataclasses import field, fields

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.immutable import immutable
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.verify import Verifier


@immutable
class ProblemWithDuals(Problem):
    # Only a hint, since an LP that is derived from this one keeps them.
    known_duals: FloatArray = field(kw_only=True)


def with_duals(lp: Problem, duals: FloatArray) -> ProblemWithDuals:
    parts = {field.name: getattr(lp, field.name) for field in fields(Problem)}
    return ProblemWithDuals(**parts, known_duals=duals)


def by_known_duals(optimum: Optimum, verifier: Verifier, tolerance: float) -> Optimum | None:
    """The optimum with the LP's known duals, if those are all but its own, and are verified."""
    lp, y = verifier.lp, optimum.point.y
    if not isinstance(lp, ProblemWithDuals) or len(lp.known_duals) > lp.rows:
        return None
    known = np.pad(lp.known_duals, (0, lp.rows - len(lp.known_duals)))
    if (np.abs(known - y) > tolerance * (verifier.objective_scale + np.abs(y))).any():
        return None
    return verifier.optimum(Point(optimum.point.x, known), tolerance, optimum.vertex)
