"""The polyhedra that the halves of a proof must lie in, each as an LP whose cost does not count."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.noise import uncertainty
from pyomo_surrogate.core.proof.verify import EPSILON

# What the rounding of the values may do to a quadratic cost's slope, as a share of its terms.
SLOPE_ROUNDING = 32 * EPSILON


def good_duals(lp: Problem, point: Point, gap: float) -> tuple[Problem, FloatArray]:
    """The duals that need no missing bound and add at most `gap` to the gap, and the point's own.

    A QP has further variables: the values at which its Hessian is taken, and its squares' slopes.
    """
    x, n, quadratic = point.x, lp.columns, lp.quadratic
    values, duals = lp.values(x), lp.tangent(x).duals(point.y)
    (lower, upper), share = lp.bounds, gap / len(values)
    most = np.maximum(share / np.maximum(values - lower, 0.0), duals * np.isfinite(lower))
    least = np.minimum(-share / np.maximum(upper - values, 0.0), duals * np.isfinite(upper))
    blocks, parts, rounding = [lp.matrix], [point.y], np.zeros(n)
    if quadratic:
        blocks.append(quadratic.hessian)
        parts.append(-x)
        if squares := quadratic.squares:
            blocks.append(squares.matrix)
            parts.append(-squares.weights * squares.sums(x))
        rounding = SLOPE_ROUNDING * quadratic.term_sizes(x)
    own = np.concatenate(parts)
    free = np.full(len(own) - lp.rows, np.inf)
    region = Problem(
        matrix=SparseMatrix.vstack(*blocks).T if quadratic else lp.matrix.T,
        cost=np.zeros(len(own)),
        lower=np.append(least[n:], -free),
        upper=np.append(most[n:], free),
        row_lower=lp.cost - most[:n] - rounding,
        row_upper=lp.cost - least[:n] + rounding,
    )
    return region, own


def curvature_gap(lp: Problem, change: FloatArray) -> float:
    """What a change of the further variables of `good_duals` adds to the gap."""
    if (quadratic := lp.quadratic) is None:
        return 0.0
    moves, slopes = np.split(change[lp.rows :], [lp.columns])
    gap = moves @ (quadratic.hessian @ moves)
    if quadratic.squares:
        gap += (slopes**2 / quadratic.squares.weights).sum()
    return float(gap) / 2


def seen_from(region: Problem, x: FloatArray) -> Problem:
    """The steps from x into the region. A miss that its rounded data explain counts as none."""
    matrix, sides = region.matrix, []
    doubts = uncertainty(matrix.value) * np.abs(x[matrix.index])
    in_rows = np.append(np.zeros(len(x)), np.bincount(matrix.entry_rows, doubts, region.rows))
    for bounds, outwards in zip(region.bounds, (-1, 1), strict=True):
        finite = np.where(np.isfinite(bounds), bounds, 0.0)
        rooms = np.append(finite[: len(x)] - x, matrix.residual(finite[len(x) :], x))
        rooms[(outwards * rooms < 0) & (np.abs(rooms) <= in_rows + uncertainty(finite))] = 0.0
        sides.append(np.where(np.isfinite(bounds), rooms, bounds))
    return region.with_bounds(*sides)
