"""All the optima of an LP, from one optimal basis."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.budget import Budget, OutOfTime
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Face, Optimum, Positions
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.search.context import Context, Unsettled
from pyomo_surrogate.core.search.corner import corner_from_basis


def optimal_face(
    lp: LinearProgram, basis: Positions, options: Options, budget: Budget
) -> tuple[Face, FloatArray] | None:
    """With a corner of it. None if time runs out or nothing is proved.

    The LP's bounds must not cross, and `options` must ask for a corner.
    """
    try:
        with np.errstate(all="ignore"):
            found = corner_from_basis(Verifier(lp), Context.silent(options, budget), basis)
    except (OutOfTime, Unsettled):
        return None
    if isinstance(found, Optimum) and found.corner and found.corner.face:
        return found.corner.face, found.point.x
    return None
