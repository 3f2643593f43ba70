"""The best integers for a problem with cones, by one tree (Quesada and Grossmann 1992)."""

from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.discrete.atoms import Atoms, Sample, atoms_of
from pyomo_surrogate.core.conic.discrete.gate import ConicGate, Plans
from pyomo_surrogate.core.conic.discrete.tangents import Tangents
from pyomo_surrogate.core.conic.reading.form import ConicForm
from pyomo_surrogate.core.conic.runs import Runs
from pyomo_surrogate.core.conic.sizes import sizes_near
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.driver import STOPS
from pyomo_surrogate.core.lazy_rows.pool import Pools
from pyomo_surrogate.core.mip.driver import solve_discrete
from pyomo_surrogate.core.mip.settings import Settings
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost

# The first tangents: at the sample, and at these distances from it in the likely sizes.
FIRST_SLOPES = (-1.0, 1.0)
# A relaxation may bring to zero what whole numbers leave at this share of its terms.
RELAXED_DOUBT = 1e-2
# So often a ray of the tangents is cut off, before the search gives up.
MOST_RAYS = 60
# The units suit a plan whose largest square lies between these. A search may try so many.
LEAST_SQUARE, MOST_SQUARE, MOST_UNITS = 2.0**-12, 2.0**30, 10


def search_with_cones(
    given: Problem, form: ConicForm, context: Context, start: FloatArray | None, settings: Settings
) -> Solution:
    """Its values and its `held` begin with the columns of `given`. It has no duals."""
    lp, cones = form.lp, form.cones.widened(form.lp.columns)
    runs = Runs(replace(lp.relaxation(), tails=None), cones, context.inner("any"))
    relaxed = runs.last.x if runs.first() or runs.in_own_units() else np.zeros(lp.columns)
    sample = Sample(relaxed, np.maximum(np.abs(relaxed), runs.sizes), RELAXED_DOUBT)
    best, has_stalled = None, False
    for turn in range(MOST_UNITS):
        plans = Plans(given, form, _first_tangents(form, sample), context.pools)
        largest_square = plans.tangents.atoms.largest_square
        if turn < MOST_UNITS - 1 and not (turn and largest_square(sample.x) < LEAST_SQUARE):
            plans.least_square = LEAST_SQUARE
        found = _search(plans, context, start, settings)
        if best and found.x is None:
            stop = found.status if found.status in STOPS else Status.STALLED
            return replace(best, status=stop, message=f"{STOPS[stop]}.", bound=-np.inf)
        if (x := found.x if plans.misfit is None else plans.misfit) is None:
            return found
        is_stalled, size = found.status is Status.STALLED, largest_square(x)
        is_doubtful = found.status is Status.OPTIMAL and (
            0 < size < plans.least_square or (size > MOST_SQUARE and turn < MOST_UNITS - 1)
        )
        if not (plans.misfit is not None or is_doubtful or (is_stalled and not has_stalled)):
            return found
        context.journal.say("retry", "no proof yet; starting afresh in the units of the best plan")
        best, has_stalled, start = (
            found if found.x is not None else best,
            is_stalled,
            x[: lp.columns],
        )
        sample = Sample(start, sizes_near(start, runs.sizes), 0.0)
    return found


def _search(
    plans: Plans, context: Context, start: FloatArray | None, settings: Settings
) -> Solution:
    given, form, tangents = plans.given, plans.form, plans.tangents
    lp = tangents.atoms.lp
    if start is not None:
        start = np.pad(start, (0, form.lp.columns - len(start)), constant_values=np.nan)
        start = np.append(start, tangents.atoms.lifted.at(start))
        start = np.pad(start, (0, lp.columns - len(start)), constant_values=np.nan)

    def search(lp: Problem, plans: Plans) -> Solution:
        pools = Pools(pool := tangents.pool, pool, pool.count, partial(ConicGate, plans))
        own = replace(context, pools=pools)
        return solve_discrete(pool.added_to(lp), own, start, None, (), settings)

    for _ in range(MOST_RAYS):
        if (found := search(lp, plans)).ray is None:
            return found
        if not tangents.cut_off_ray(found.ray[: lp.columns]):
            # The ray is the cones' too, so any solution proves the problem unbounded.
            costless = replace(form, lp=without_cost(form.lp))
            some = search(
                without_cost(lp), Plans(without_cost(given), costless, tangents, context.pools)
            )
            if some.x is None:
                return some if some.status is Status.INFEASIBLE else replace(some, bound=-np.inf)
            return replace(found, x=some.x, objective=given.objective(some.x[: given.columns]))
    message = f"{STOPS[Status.STALLED]}. The objective may be unbounded. Bound the variables."
    return replace(found, status=Status.STALLED, message=message, x=None, objective=None, ray=None)


def _first_tangents(form: ConicForm, sample: Sample) -> Tangents:
    atoms = atoms_of(form.lp, form.cones.widened(form.lp.columns), sample)
    tangents, slopes = Tangents(atoms), atoms.slopes_at(atoms.extended(sample.x))
    tangents.add(slopes)
    for slope in FIRST_SLOPES:
        tangents.add(_within_reach(atoms, slopes + slope))
    return tangents


def _within_reach(atoms: Atoms, slopes: FloatArray) -> FloatArray:
    """None on a side of zero that s never reaches."""
    lp, signs = atoms.lp, np.sign(slopes)
    return np.where(atoms.s.times(-signs).least(lp.lower, lp.upper) < 0, slopes, 0.0)
