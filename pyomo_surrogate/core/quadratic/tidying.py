"""Take out the rounding that undoing presolve leaves where an exact zero belongs."""

import numpy as np

from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.verify import Verifier

# A value that a row gave is known to this share of the row's terms.
UNDO_ROUNDING = 1e-14


def tidied(verifier: Verifier, point: Point, tolerance: float) -> Point:
    """Slack rows lose their duals, and columns that are all but on a bound go onto it."""
    lp, x, y = verifier.lp, point.x, point.y
    activity, terms, floors = lp.matrix @ x, lp.matrix.term_sizes(x), verifier.floors
    slack = np.where(y > 0, activity - lp.row_lower, lp.row_upper - activity)
    y = np.where(slack > tolerance * (floors[lp.columns :] + terms), 0.0, y)

    largest, gradient = lp.matrix.T.largest_in_rows(), lp.gradient(x)
    near = UNDO_ROUNDING * lp.matrix.T.term_sizes(terms) / (largest * largest + 1e-300)
    if lp.quadratic:
        near[lp.quadratic.curved] = 0.0
    prices = gradient - lp.matrix.T @ y
    is_priced = np.abs(prices) > tolerance * (floors[: lp.columns] + np.abs(gradient))
    near = np.where(is_priced, np.maximum(near, tolerance), near)
    below, above = x - lp.lower, lp.upper - x
    nearer = np.where(below <= above, lp.lower, lp.upper)
    return Point(np.where(np.minimum(below, above) <= near, nearer, x), y)
