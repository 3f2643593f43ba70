"""All the optima of an LP, from one optimal basis."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.context import Context, Unsettled
from pyomo_surrogate.core.continuous.vertex.finish import vertex_from_basis
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Face, Optimum, Positions
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import Budget, OutOfTime


def optimal_face(
    lp: Problem, basis: Positions, options: Options, budget: Budget
) -> tuple[Face, FloatArray] | None:
    """With a vertex of it. None if time runs out or nothing is proved.

    The LP's bounds must not cross, and `options` must ask for a vertex.
    """
    try:
        with np.errstate(all="ignore"):
            found = vertex_from_basis(Verifier(lp), Context.silent(options, budget), basis)
    except (OutOfTime, Unsettled):
        return None
    if isinstance(found, Optimum) and found.vertex and found.vertex.face:
        return found.vertex.face, found.point.x
    return None
