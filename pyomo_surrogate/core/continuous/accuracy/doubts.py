"""Whether what has passed the verifier is right, though any miss within the tolerance passes.

A chain of rows can magnify a miss without limit. An optimum is beyond doubt if values near it, and
duals with no larger gap, meet every row to the rounding of its own terms. Its misses merely decay.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.accuracy.refinement import Refinement
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.outcome import FarkasCertificate, Optimum
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof import regions
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.proof.crowding import (
    DROWNING,
    SHARP,
    drowned_cost,
    is_crowded,
    is_roughly_crowded,
    merged,
)
from pyomo_surrogate.core.proof.known_duals import by_known_duals
from pyomo_surrogate.core.proof.noise import SURELY_NOISE, without_noise
from pyomo_surrogate.core.proof.own_terms import OWN_TOLERANCE, own_tolerance, row_misses
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.tolerances import DUST

# A miss is refined from this many times the share that refinement brings it to.
SEEN = 10
# The point that meets its own terms may be this many tolerances from the optimum, and from its
# objective. Misses within the tolerance add up along a few rows.
NEARBY_TOLERANCES = 100
# Refinement may cost this many times the projections, and always about ten seconds.
WORK_SHARE, LEAST_WORK = 3, 1e10
# On a large grid, rounding alone can crowd a QP's first point. Another run is then the quicker way.
BRIEF_WORK = 3e8

# From an LP to one of its regions, and the point that should lie in it.
RegionOf = Callable[[Problem], tuple[Problem, FloatArray]]


@dataclass(frozen=True)
class Doubt:
    # The column whose dual, or the row whose value, is missed most.
    variable: int
    # Whether the miss is below the rounding of its terms.
    is_hidden: bool = False


def doubt_about(
    optimum: Optimum, verifier: Verifier, context: Context, *, trusts_digits: bool = False
) -> Doubt | None:
    """With `trusts_digits`, the point is known to hide no miss below its own rounding."""
    lp, point, gap = verifier.lp, optimum.point, allowed_gap(optimum, verifier, context)
    share = SHARP
    if optimum.vertex is None:
        is_drowning = optimum.errors.drowning > DROWNING
        if (
            is_drowning
            and (column := drowned_cost(lp, point.y, verifier.absolute_scales)) is not None
        ):
            return Doubt(column, is_hidden=True)
        if lp.quadratic is None:
            if is_roughly_crowded(lp.matrix, point.x):
                return Doubt(optimum.errors.worst_variable, is_hidden=True)
            # Such a point may miss all its rows slightly, and mending those is another solve.
            share = own_tolerance(context.options.tolerance)
    if optimum.errors.own > SEEN * share:
        swept = Point(without_dust(point.x), without_dust(point.y))
        start = verifier.optimum(swept, context.options.tolerance) or optimum
        start = by_known_duals(start, verifier, context.options.tolerance) or start
        if start.errors.own > SEEN * share:
            if isinstance(found := _refined(verifier, start.point, share, gap, context), Doubt):
                return found
            point = found
    return None if trusts_digits else _hidden(verifier, point, gap, context)


def allowed_gap(optimum: Optimum, verifier: Verifier, context: Context) -> float:
    """The tolerance, in the units of the objective."""
    varying = optimum.objective - verifier.lp.offset
    scale = verifier.objective_scale + min(abs(varying), abs(optimum.objective))
    return context.options.tolerance * scale


def without_dust(values: FloatArray) -> FloatArray:
    return np.where(np.abs(values) > DUST, values, 0.0)


def is_feasible(lp: Problem, x: FloatArray, context: Context) -> bool:
    """Whether a point within the tolerance lies beside one that meets every row."""
    if (step := _step_to_feasible(lp, x, SHARP, context)) is None:
        return False
    x = x + step
    return not is_crowded(lp.matrix, x) or _hidden_miss(lp, x, context) is None


def _refined(
    verifier: Verifier, point: Point, share: float, gap: float, context: Context
) -> Point | Doubt:
    lp, whole = verifier.lp, verifier.whole
    step = _step_to_feasible(whole, point.x, share, context)
    if step is None or (
        step.any() and lp.gradient(point.x + step / 2) @ step > NEARBY_TOLERANCES * gap
    ):
        return Doubt(lp.columns + int(row_misses(lp, point.x, share).argmax()))
    x = np.clip(point.x + step, whole.lower, whole.upper)
    # Without a linear cost, no point is below zero, whatever the duals.
    if lp.quadratic and not lp.cost.any() and lp.quadratic.value(x) <= gap:
        return Point(x, point.y)
    duals = partial(regions.good_duals, point=point, gap=gap)
    change = _correction(lp, duals, share, context)
    if change is None or (change.any() and regions.curvature_gap(lp, change) > gap):
        return Doubt(int(row_misses(*duals(lp), share).argmax()))
    return Point(x, point.y + change[: lp.rows])


def _step_to_feasible(
    lp: Problem, x: FloatArray, share: float, context: Context
) -> FloatArray | None:
    """None unless it is a short one."""
    step = _correction(lp, lambda each: (each, np.clip(x, each.lower, each.upper)), share, context)
    reach = NEARBY_TOLERANCES * own_tolerance(context.options.tolerance) * (1 + np.abs(x))
    return step if step is not None and (np.abs(step) <= reach).all() else None


def _correction(
    lp: Problem, region_of: RegionOf, share: float, context: Context
) -> FloatArray | None:
    """A region may be empty by less than the tolerance. Only then do rounded zeros count as zero,
    and may rows miss by the tolerance's share of their terms.
    """
    found = _refinement(share, context).correction(*region_of(lp))
    if isinstance(found, FarkasCertificate):
        lenient = _refinement(own_tolerance(context.options.tolerance), context)
        found = lenient.correction(*region_of(lp))
        if isinstance(found, FarkasCertificate):
            found = lenient.correction(*region_of(without_noise(lp, SURELY_NOISE)))
    return found if isinstance(found, np.ndarray) else None


def _refinement(share: float, context: Context) -> Refinement:
    most_work = LEAST_WORK + WORK_SHARE * context.memory.projection_work
    return Refinement(share, most_work, context.budget)


def _hidden(verifier: Verifier, point: Point, gap: float, context: Context) -> Doubt | None:
    lp = verifier.lp
    if is_crowded(lp.matrix, point.x):
        is_brief = lp.quadratic is not None and context.last.doubted is None
        if (row := _hidden_miss(verifier.whole, point.x, context, is_brief=is_brief)) is not None:
            return Doubt(lp.columns + row, is_hidden=True)
    if lp.quadratic or not is_crowded(lp.matrix.T, point.y):
        return None
    column = _hidden_miss(*regions.good_duals(lp, point, gap), context)
    return None if column is None else Doubt(column, is_hidden=True)


def _hidden_miss(
    region: Problem, x: FloatArray, context: Context, *, is_brief: bool = False
) -> int | None:
    """The row that x misses by less than its rounding, if no slight step can mend that."""
    x = np.clip(merged(x, (x == region.lower) | (x == region.upper)), region.lower, region.upper)
    steps, still = regions.seen_from(without_cost(region), x), np.zeros(len(x))
    refinement = _refinement(OWN_TOLERANCE, context)
    if is_brief:
        refinement = Refinement(OWN_TOLERANCE, BRIEF_WORK, context.budget)
    if isinstance(refinement.correction(steps, still), np.ndarray):
        return None
    return int(row_misses(steps, still, OWN_TOLERANCE).argmax())
