"""The best continuous values for a choice of the integers."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.cones import Cones
from pyomo_surrogate.core.conic.outer import with_sums_above_zero
from pyomo_surrogate.core.conic.runs import Runs
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.tolerances import ROUNDING
from pyomo_surrogate.core.transforms.fixed_terms import (
    FixedTerms,
    fixed_at_whole,
    with_singleton_rows,
)

# A fixed column may fix another through a cone or a row, and so on for so many rounds.
MOST_ROUNDS = 4


def held_optimum(
    lp: Problem, cones: Cones, lower: FloatArray, upper: FloatArray, context: Context
) -> FloatArray | None:
    """A verified optimum within these bounds, if the first try finds one."""
    held = replace(lp, lower=lower, upper=upper)
    held = FixedTerms(held, fixed_at_whole(held)).lp_within(lower, upper)
    for _ in range(MOST_ROUNDS):
        lower, upper = with_singleton_rows(held)
        # The rows stay in that case, and the verifier tells a conflict from rounding.
        is_met = lower <= upper
        is_bound = (held.matrix.row_lengths == 1) & (
            held.matrix.term_sizes(np.where(is_met, 0.0, 1.0)) == 0
        )
        held = replace(
            held,
            lower=np.where(is_met, lower, held.lower),
            upper=np.where(is_met, upper, held.upper),
            row_lower=np.where(is_bound, -np.inf, held.row_lower),
            row_upper=np.where(is_bound, np.inf, held.row_upper),
        )
        held, curved = _without_touching_cones(*_without_flat_cones(held, cones))
        cones, is_settled = curved, len(curved) == len(cones)
        if is_settled:
            break
    if len(cones):
        optimum = Runs(held, cones.widened(held.columns), context).first()
        return optimum.point.x if optimum else None
    found = find_verdict(Verifier(held), context)
    return found.point.x if isinstance(found, Optimum) else None


def _without_flat_cones(lp: Problem, cones: Cones) -> tuple[Problem, Cones]:
    """A cone with a factor of zero, or with numbers for members, is linear. It has no inside."""
    is_fixed = lp.lower == lp.upper
    first, second, members = (
        each.with_fixed(is_fixed, lp.lower) for each in (*cones.factors, cones.members)
    )
    cones = Cones(first, second, cones.is_rotated, members, cones.owners)
    is_first, is_second = (each.matrix.row_lengths == 0 for each in (first, second))
    is_shut = (is_first & (first.constants <= 0)) | (is_second & (second.constants <= 0))
    is_still = cones.summed(1.0 * members.matrix.row_lengths) == 0
    is_flat = is_shut | (is_still & (is_first | is_second | ~cones.is_rotated))
    if not is_flat.any():
        return lp, cones
    squares = np.where(is_shut, 0.0, cones.summed(members.constants**2))
    needs = [
        np.where(cones.is_rotated, squares / other.constants * is_asked, np.sqrt(squares))
        for other, is_asked in ((second, ~is_first), (first, is_first))
    ]
    flat = np.flatnonzero(is_flat)
    floors = (
        replace(each, constants=each.constants - np.nan_to_num(need)).take(flat)
        for each, need in zip((first, second), needs, strict=True)
    )
    zeros = members.take(np.flatnonzero(is_shut[cones.owners])).widened(lp.columns)
    lp = with_sums_above_zero(lp, LinearSums.stacked(*floors))
    return lp.with_more_rows(zeros.matrix, -zeros.constants, -zeros.constants), cones.where(
        ~is_flat
    )


def _without_touching_cones(lp: Problem, cones: Cones) -> tuple[Problem, Cones]:
    """Numbers may take all the room that the bounds leave, as in x² + 9 ≤ t² with t ≤ 3."""
    ones, members = np.ones(len(cones)), cones.members
    most = [-each.times(-ones).least(lp.lower, lp.upper) for each in cones.factors]
    is_number = members.matrix.row_lengths == 0
    squares = cones.summed(members.constants**2 * is_number)
    is_full = (squares > 0) & (np.abs(most[0] * most[1] - squares) <= 4 * ROUNDING * squares)
    if not is_full.any():
        return lp, cones
    floors = (
        replace(each, constants=each.constants - top)
        for each, top in zip(cones.factors, most, strict=True)
    )
    full = np.flatnonzero(is_full)
    lp = with_sums_above_zero(lp, LinearSums.stacked(*(each.take(full) for each in floors)))
    zeros = members.take(np.flatnonzero(is_full[cones.owners] & ~is_number)).widened(lp.columns)
    lp = lp.with_more_rows(zeros.matrix, -zeros.constants, -zeros.constants)
    return lp, cones.where(~is_full)
