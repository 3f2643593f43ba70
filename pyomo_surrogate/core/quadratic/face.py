"""The bounds that a QP's optimum lies on, and those that it prices."""

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.outcome import Face
from pyomo_surrogate.core.problem import Point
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
