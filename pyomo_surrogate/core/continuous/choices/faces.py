"""All the optima of an LP, told from an exact one.

By complementary slackness, a feasible x is optimal just when it lies on every bound that one
optimal y duals, and a feasible y just when it duals only bounds that one optimal x lies on.
The optima of a QP also share Q x, and so their gradient.
"""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.outcome import Face
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import straight, without_cost


def optimal_values(lp: Problem, face: Face, x: FloatArray | None = None) -> Problem:
    """All optimal x, as an LP without a cost. For a QP, `x` must be one of them."""
    return without_cost(straight(face.within(lp), x))


def optimal_duals(lp: Problem, face: Face) -> Problem:
    """All optimal y, likewise. A row of it bounds Aᵀy, for a column of the LP."""
    n = lp.columns
    least, most = np.where(face.at_upper, -np.inf, 0.0), np.where(face.at_lower, np.inf, 0.0)
    return Problem(
        matrix=lp.matrix.T,
        cost=np.zeros(lp.rows),
        lower=least[n:],
        upper=most[n:],
        row_lower=lp.cost - most[:n],
        row_upper=lp.cost - least[:n],
    )
