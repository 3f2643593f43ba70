"""Tell a singular covariance that was rounded from an objective that is meant to curve down."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.quadratic.convexity.links import Links
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.quadratic_cost import QuadraticCost

# A covariance has at least so many columns, and this share of all the products among them.
FEWEST_COLUMNS, LEAST_FILL = 3, 0.1
# Rounding spreads the zero eigenvalues to both sides, to within this factor of each other.
SPREAD = 10
# Rounded measurements have this many significant digits at least, and at most.
FEWEST_DIGITS, MOST_DIGITS = 4, 11
# The typical product has at most so many digits fewer than the longest entry.
DIGIT_SPREAD = 2


def is_rounded_covariance(lp: Problem, quadratic: QuadraticCost) -> bool:
    """Whether the Hessian is dense, and its digits or its eigenvalues show rounding."""
    if (coupling := quadratic.coupling) is None or quadratic.has_concave_term:
        return False
    links = Links(lp, quadratic.diagonal, coupling, 0.0)
    if links.count < FEWEST_COLUMNS or coupling.nonzeros < LEAST_FILL * links.count**2:
        return False
    # The Hessian has twice the coefficient of a square, and often twice that of a product.
    products = _digits(coupling.value / 2)
    longest = max(products.max(), _digits(quadratic.diagonal[links.units() > 0] / 2).max())
    if longest <= MOST_DIGITS and np.median(products) >= max(FEWEST_DIGITS, longest - DIGIT_SPREAD):
        return True
    eigenvalues = np.linalg.eigvalsh(links.dense())
    shares = eigenvalues / -eigenvalues[0]
    return bool(eigenvalues[0] < 0 and ((shares > 1 / SPREAD) & (shares < SPREAD)).any())


def unhedged(quadratic: QuadraticCost, x: FloatArray) -> float:
    """The Hessian's part of the objective if all the columns were fully correlated."""
    linked = quadratic.coupling.row_lengths > 0 if quadratic.coupling else False
    return float((np.sqrt(np.abs(quadratic.diagonal) * linked) @ np.abs(x)) ** 2) / 2


def least_spread(lp: Problem, quadratic: QuadraticCost) -> int:
    """By what factor `most_gain` overstates. Where only a budget limits the positions, it stakes
    all on one of them. A point without variance spreads that over as many as the rank.
    """
    assert quadratic.coupling
    if np.isfinite(lp.upper - lp.lower)[quadratic.linked].any():
        return 1
    eigenvalues = np.linalg.eigvalsh(Links(lp, quadratic.diagonal, quadratic.coupling, 0.0).dense())
    return max(int(np.count_nonzero(eigenvalues > SPREAD * abs(eigenvalues[0]))), 1)


def _digits(values: FloatArray) -> np.ndarray:
    """The significant digits of each, or one more than MOST_DIGITS."""
    leading = np.abs(values) / 10 ** np.floor(np.log10(np.abs(values)))
    digits = np.full(len(values), MOST_DIGITS + 1)
    for count in range(MOST_DIGITS, 0, -1):
        digits[np.abs(leading - np.round(leading, count - 1)) < 1e-14 * leading] = count
    return digits
