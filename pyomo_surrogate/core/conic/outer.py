"""LPs that hold all the points, or all the rays, of a problem with cones."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.cones import ConeDuals, Cones, ConicPoint
from pyomo_surrogate.core.conic.proof import within_dual_cones
from pyomo_surrogate.core.conic.sizes import powers_of_two
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.outcome import FarkasCertificate, Optimum
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import steepest_ray, straight, without_cost
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.tolerances import DERIVED_SHARE

# So often the LP's own point is cut off, before the search for a conflict ends.
MOST_ROUNDS = 6


def is_refuted(
    lp: Problem, cones: Cones, point: ConicPoint, sizes: FloatArray, context: Context
) -> bool:
    """Whether the rows conflict with the tangents that the point's duals give, and some more."""
    outer = with_sums_above_zero(without_cost(lp), _boxes(cones, sizes))
    duals = point.duals
    for _ in range(MOST_ROUNDS):
        outer = with_sums_above_zero(outer, _tangents(cones, duals))
        found = find_verdict(Verifier(outer), context.inner("vertex"))
        if not isinstance(found, Optimum):
            return isinstance(found, FarkasCertificate)
        first, second = (np.maximum(each.at(found.point.x), 0.0) for each in cones.factors)
        members = cones.members.at(found.point.x)
        if not (is_cut := (squares := cones.summed(members**2)) > first * second).any():
            break
        # The nearest point of the cone, if each factor is measured by its own size.
        one, other = (each.term_sizes(sizes) for each in cones.factors)
        apart = (first * other - second * one) / 2
        lift = np.sqrt(apart**2 + squares * one * other)
        weights = (lift - apart) / one * is_cut, (lift + apart) / other * is_cut
        duals = ConeDuals(*weights, -2 * members * is_cut[cones.owners])
    return False


def with_sums_above_zero(lp: Problem, sums: LinearSums) -> Problem:
    return lp.with_more_rows(sums.widened(lp.columns).matrix, -sums.constants, np.inf)


def _tangents(cones: Cones, duals: ConeDuals) -> LinearSums:
    """Sums that no point of the cones takes below zero."""
    weights, count = within_dual_cones(cones, duals), len(cones)
    owners = cones.sum_owners
    weights[: 2 * count] *= 1 + DERIVED_SHARE
    sizes = np.bincount(owners, np.abs(weights) * cones.sums.matrix.largest_in_rows())
    is_usable = (sizes > 0) & (sizes < np.inf)
    parts = cones.sums.times(np.where(is_usable[owners], weights / sizes[owners], 0.0))
    total = parts.summed(owners, count)
    rounding = DERIVED_SHARE * np.bincount(owners, np.abs(parts.constants))
    return replace(total, constants=total.constants + rounding).take(np.flatnonzero(is_usable))


def _boxes(cones: Cones, sizes: FloatArray) -> LinearSums:
    """No member exceeds the factors' mean. So a tangent that is slightly off leaves no far gap."""
    first, second = (each.term_sizes(sizes) for each in cones.factors)
    balance = powers_of_two(np.sqrt(second / first))
    means = cones.first.times(balance / 2).plus(cones.second.times(0.5 / balance))
    means, ones = means.take(cones.owners), np.ones(len(cones.owners))
    sides = (means.plus(cones.members.times(sign * ones)) for sign in (1, -1))
    return LinearSums.stacked(*sides, *cones.factors)


def recession(lp: Problem, cones: Cones, sizes: FloatArray) -> tuple[Problem, Cones]:
    """The directions that nothing stops, in a box. A negative optimum is a ray of descent.

    Beside a constant factor no member can move, which leaves linear rows in the cone's place.
    """
    first, second, members = (
        replace(each, constants=np.zeros(len(each))) for each in (*cones.factors, cones.members)
    )
    is_flat = (first.matrix.row_lengths == 0) | (second.matrix.row_lengths == 0)
    held = members.take(np.flatnonzero(is_flat[cones.owners])).widened(lp.columns)
    directions = steepest_ray(straight(lp)).with_more_rows(held.matrix, 0.0, 0.0)
    box = powers_of_two(sizes)
    directions = replace(directions, lower=directions.lower * box, upper=directions.upper * box)
    directions = with_sums_above_zero(directions, first.plus(second).take(np.flatnonzero(is_flat)))
    return directions, Cones(first, second, cones.is_rotated, members, cones.owners).where(~is_flat)


def within_boxes(lp: Problem, cones: Cones, x: FloatArray) -> Problem:
    """With each cone narrowed to the multiples of a box that has a corner towards x."""
    count, members = len(cones), np.abs(cones.members.at(x))
    wider = lp.with_more_columns(np.zeros(count), np.full(count, np.inf), np.zeros(count, bool))
    multiples = LinearSums.of_columns(lp.columns + np.arange(count), wider.columns)
    first, second = (np.maximum(each.at(x), 0.0) for each in cones.factors)
    reach = np.nan_to_num(np.sqrt(first * second) / cones.norms(members), posinf=0.0)
    widths = multiples.take(cones.owners).times(members * reach[cones.owners])
    sides = (widths.plus(cones.members.times(np.full(len(members), sign))) for sign in (1.0, -1.0))
    floors = cones.first.plus(multiples.times(-first)), cones.second.plus(multiples.times(-second))
    return with_sums_above_zero(wider, LinearSums.stacked(*sides, *floors))
