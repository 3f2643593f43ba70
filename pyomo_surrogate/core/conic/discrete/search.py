"""The best integers for a problem with cones, by one tree (Quesada and Grossmann 1992)."""

from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.discrete.atoms import Atoms, atoms_of
from pyomo_surrogate.core.conic.discrete.gate import ConicGate, Plans
from pyomo_surrogate.core.conic.discrete.tangents import Tangents
from pyomo_surrogate.core.conic.reading.form import ConicForm
from pyomo_surrogate.core.conic.verdict import Runs
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.driver import STOPS
from pyomo_surrogate.core.lazy_rows.pool import Pools
from pyomo_surrogate.core.mip.driver import solve_discrete
from pyomo_surrogate.core.mip.settings import Settings
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost

# The first tangents: at the relaxation's optimum, and at these multiples of the likely sizes.
FIRST_SLOPES = (-1.0, 1.0)
# So often a ray of the tangents is cut off, before the search gives up.
MOST_RAYS = 60


def search_with_cones(
    given: Problem, form: ConicForm, context: Context, start: FloatArray | None, settings: Settings
) -> Solution:
    """Its values and its `held` begin with the columns of `given`. It has no duals."""
    tangents = _first_tangents(form, context)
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


def _first_tangents(form: ConicForm, context: Context) -> Tangents:
    lp, cones = form.lp, form.cones.widened(form.lp.columns)
    runs = Runs(replace(lp.relaxation(), tails=None), cones, context.inner("any"))
    is_solved = runs.first() or runs.in_own_units()
    x = runs.last.x if is_solved else np.zeros(lp.columns)
    sizes = np.maximum(np.abs(x), runs.sizes)
    tangents = Tangents(atoms := atoms_of(lp, cones, x, sizes))
    slopes = atoms.slopes_at(atoms.extended(x))
    tangents.add(slopes)
    for slope in FIRST_SLOPES:
        tangents.add(_within_reach(atoms, slopes + slope))
    return tangents


def _within_reach(atoms: Atoms, slopes: FloatArray) -> FloatArray:
    """None on a side of zero that s never reaches."""
    lp, signs = atoms.lp, np.sign(slopes)
    return np.where(atoms.s.times(-signs).least(lp.lower, lp.upper) < 0, slopes, 0.0)
