"""The bounds that a QP's optimum lies on, and those that it belongs to."""

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.outcome import Face
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.verify import Verifier

# Below this share of its terms, a slack or a dual of a QP is rounding.
TIE = 1e-11


def quadratic_face(verifier: Verifier, point: Point, tolerance: float) -> Face:
    """A QP's optimum has no basis to tell its face, so sizes must."""
    lp, x, y = verifier.lp, point.x, point.y
    tangent, n = lp.tangent(x), lp.columns
    (lower, upper), values = lp.bounds, lp.values(x)
    near = TIE * np.append(np.zeros(n), verifier.absolute_scales[n:] + lp.matrix.term_sizes(x))
    terms = np.abs(lp.cost) + lp.matrix.T.term_sizes(y)
    if lp.quadratic:
        terms += lp.quadratic.term_sizes(x)
    slight = tolerance * verifier.absolute_scales[:n] + TIE * terms
    # A dual counts if it makes a difference to some column's dual.
    shares = lp.matrix.scaled(np.abs(y), 1 / slight).largest_in_rows()
    duals = tangent.duals(y)
    has_dual = np.append(np.abs(duals[:n]) > slight, shares > 1)
    at_lower = (values <= lower + near) | (has_dual & (duals > 0) & np.isfinite(lower))
    at_upper = (values >= upper - near) | (has_dual & (duals < 0) & np.isfinite(upper))
    return Face(has_dual, at_lower, at_upper)


def rows_on_limits(verifier: Verifier, x: FloatArray) -> BoolArray:
    lp, activity = verifier.lp, verifier.lp.matrix @ x
    near = TIE * (verifier.absolute_scales[lp.columns :] + lp.matrix.term_sizes(x))
    return (activity <= lp.row_lower + near) | (activity >= lp.row_upper - near)
