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


def search_with_cones(
    given: Problem, form: ConicForm, context: Context, start: FloatArray | None, settings: Settings
) -> Solution:
    """Its values and its `held` begin with the columns of `given`. It has no duals."""
    lp, cones = form.lp, form.cones.widened(form.lp.columns)
    runs = Runs(replace(lp.relaxation(), tails=None), cones, context.inner("any"))
    x = runs.last.x if runs.first() or runs.in_own_units() else np.zeros(lp.columns)
    sample = Sample(x, np.maximum(np.abs(x), runs.sizes), RELAXED_DOUBT)
    found = _search(given, form, sample, context, start, settings)
    if found.status is not Status.STALLED or found.x is None:
        return found
    context.journal.say("retry", "no proof yet; starting afresh in the units of the best plan")
    sample = Sample(x := found.x[: lp.columns], sizes_near(x, runs.sizes), 0.0)
    again = _search(given, form, sample, context, x, settings)
    return found if again.x is None else again


def _search(
    given: Problem,
    form: ConicForm,
    sample: Sample,
    context: Context,
    start: FloatArray | None,
    settings: Settings,
) -> Solution:
    tangents = _first_tangents(form, sample)
    lp, plans = tangents.atoms.lp, Plans(given, form, tangents, context.pools)
    if start is not None:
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
