"""All the optima of an LP, told from an exact one.

By complementary slackness, a feasible x is optimal just when it lies on every bound that one
optimal y prices, and a feasible y just when it prices only bounds that one optimal x lies on.
The optima of a QP also share Q x, and so their gradient.
"""

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.outcome import Face
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.auxiliary import straight, without_cost
from pyomo_surrogate.core.proof.verify import Verifier

# Below this share of its terms, a slack or a price of a QP is rounding.
TIE = 1e-11


def quadratic_face(verifier: Verifier, point: Point, tolerance: float) -> Face:
    """A QP's optimum has no basis to tell its face, so sizes must."""
    lp, x, y = verifier.lp, point.x, point.y
    tangent, n = lp.tangent(x), lp.columns
    (lower, upper), values = lp.bounds, lp.values(x)
    near = TIE * np.append(np.zeros(n), verifier.floors[n:] + lp.matrix.term_sizes(x))
    terms = np.abs(lp.cost) + lp.matrix.T.term_sizes(y)
    if lp.quadratic:
        terms += lp.quadratic.term_sizes(x)
    slight = tolerance * verifier.floors[:n] + TIE * terms
    # A dual counts if it makes a difference to some column's price.
    shares = lp.matrix.scaled(np.abs(y), 1 / slight).largest_in_rows()
    prices = tangent.prices(y)
    priced = np.append(np.abs(prices[:n]) > slight, shares > 1)
    at_lower = (values <= lower + near) | (priced & (prices > 0) & np.isfinite(lower))
    at_upper = (values >= upper - near) | (priced & (prices < 0) & np.isfinite(upper))
    return Face(priced, at_lower, at_upper)


def rows_on_limits(verifier: Verifier, x: FloatArray) -> BoolArray:
    lp, activity = verifier.lp, verifier.lp.matrix @ x
    near = TIE * (verifier.floors[lp.columns :] + lp.matrix.term_sizes(x))
    return (activity <= lp.row_lower + near) | (activity >= lp.row_upper - near)


def optimal_values(lp: LinearProgram, face: Face, x: FloatArray | None = None) -> LinearProgram:
    """All optimal x, as an LP without a cost. For a QP, `x` must be one of them."""
    lower, upper = lp.bounds
    optima = lp.with_bounds(
        np.where(face.priced & face.at_upper, upper, lower),
        np.where(face.priced & face.at_lower, lower, upper),
    )
    return without_cost(straight(optima, x))


def optimal_duals(lp: LinearProgram, face: Face) -> LinearProgram:
    """All optimal y, likewise. A row of it bounds Aᵀy, for a column of the LP."""
    n = lp.columns
    least, most = np.where(face.at_upper, -np.inf, 0.0), np.where(face.at_lower, np.inf, 0.0)
    return LinearProgram(
        matrix=lp.matrix.T,
        cost=np.zeros(lp.rows),
        lower=least[n:],
        upper=most[n:],
        row_lower=lp.cost - most[:n],
        row_upper=lp.cost - least[:n],
    )
