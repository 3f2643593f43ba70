"""The verifier's measures for cones, and for curves as the model has them.

Duals within the cones' own make a sum that no feasible point takes below zero. So with the cones'
sums held as rows, the verifier bounds what any point can gain, less what that sum has at this one.
"""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.cones import ConeDuals, Cones, ConicPoint
from pyomo_surrogate.core.outcome import Errors
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.verify import EPSILON, Verifier
from pyomo_surrogate.core.transforms.fixed_terms import FixedTerms, fixed_at_whole

# The share of its terms that a sum may lose to the rounding of the point itself.
ROUNDINGS = 8 * EPSILON
# A cone's tangent has the limit 0, so a row may also miss by this share of its products.
TERM_SHARE = 1e-11
# At a cone's tip all terms vanish. There a sum may miss by this share of the verifier's allowance.
TIP_SHARE = 1e-3


def errors_at(lp: Problem, cones: Cones, point: ConicPoint) -> Errors:
    x, sums = point.x, cones.sums.widened(lp.columns)
    weights = within_dual_cones(cones, point.duals)
    values, terms = sums.at(x), sums.term_sizes(x)
    held = sums.matrix.residual(np.zeros(len(sums)), -x)
    verifier = Verifier(lp.with_more_rows(sums.matrix, held, held))
    errors = verifier.errors(verifier.within_signs(Point(x, np.append(point.y, weights))))
    owners = cones.sum_owners
    products, rounding = (np.bincount(owners, weights * values), ROUNDINGS * terms)
    gaps = np.maximum(np.abs(products) - np.bincount(owners, np.abs(weights) * rounding), 0.0)
    varying = lp.objective(x) - lp.offset
    scale = verifier.objective_scale + min(abs(varying), abs(varying + lp.offset))
    floor = TIP_SHARE * np.minimum(sums.matrix.largest_in_rows(), 1.0)
    miss = _relative_miss(cones, values, rounding, np.abs(values) + floor)
    return replace(errors, primal=max(errors.primal, miss), gap=errors.gap + gaps.sum() / scale)


def within_dual_cones(cones: Cones, duals: ConeDuals) -> FloatArray:
    """Weights for the cones' `sums`. The factor that needs less of it makes up for rounding."""
    first, second = np.maximum(duals.first, 0.0), np.maximum(duals.second, 0.0)
    needed = cones.summed(duals.members**2) / 4
    one, other = (
        each.matrix.largest_in_rows() + np.abs(each.constants)
        for each in (cones.first, cones.second)
    )
    is_short, is_first = first * second < needed, first * one < second * other
    first = np.where(is_short & is_first, needed / second, first)
    second = np.where(is_short & ~is_first, needed / first, second)
    return np.concatenate((first, second, duals.members))


def is_ray_of(cones: Cones, direction: FloatArray) -> bool:
    sums = replace(cones.sums, constants=np.zeros(len(cones.sums)))
    values = sums.at(direction)
    return not _relative_miss(cones, values, ROUNDINGS * sums.term_sizes(direction), abs(values))


def _relative_miss(
    cones: Cones, values: FloatArray, rounding: FloatArray, scales: FloatArray
) -> float:
    """The least share of their scales by which the sums must move, as a power of 10, or else 0."""
    count = len(cones)
    for share in (0.0, *np.logspace(-15, 0, 16)):
        allowed = rounding + share * scales
        first, second = (values + allowed)[: 2 * count].reshape(2, count)
        squares = cones.summed(np.maximum(np.abs(values) - allowed, 0.0)[2 * count :] ** 2)
        if ((first >= 0) & (second >= 0) & (squares <= first * second)).all():
            return share
    return np.inf


def with_fixed_terms(lp: Problem) -> Problem:
    """A continuous problem with its whole numbers' linear terms in the limits, so no M is left."""
    if not (fixed_at_whole(lp).any() or lp.tails):
        return lp
    return FixedTerms(lp, fixed_at_whole(lp)).lp_within(lp.lower, lp.upper)


def written_error(given: Problem, x: FloatArray) -> float:
    """The primal error in the rows as the model has them. Whole numbers alone meet theirs exactly.

    `given` is continuous, and x is within its bounds.
    """
    curves, is_fixed = given.curves, fixed_at_whole(given)
    lp = with_fixed_terms(given)
    if curves and is_fixed.any():
        rows = np.flatnonzero((lp.matrix.row_lengths == 0) & ~curves.have_any(~is_fixed)[:-1])
        rows = rows[curves.is_curved[rows]]
        values, rounding = curves.at(x)[rows], ROUNDINGS * curves.term_sizes(x)[rows]
        misses = np.maximum(lp.row_lower[rows] - values, values - lp.row_upper[rows])
        if (misses > np.minimum(rounding, np.maximum(rounding**2, 0.5))).any():
            return np.inf
    tangent, allowed = lp.tangent(x), TERM_SHARE * curves.term_sizes(x)[:-1] if curves else 0.0
    lower, upper = tangent.row_lower - allowed, tangent.row_upper + allowed
    return Verifier(replace(tangent, row_lower=lower, row_upper=upper)).primal_error(x)
