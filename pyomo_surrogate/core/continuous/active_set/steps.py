"""The finish of a QP: solve exactly on the bounds that hold, and mend the guess of which do."""

from collections.abc import Iterator

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.active_set.solver import ActiveSetSolver
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.runtime.budget import Budget

# A point without violations that is not accepted may lie on an active set that is all but singular.
# It is found again with this share of the damping.
LESS_DAMPING = 1e-5
# Mending a last fault can uncover the next one along a chain, so their number may stand this often.
MOST_TIES = 2


def active_set_steps(
    solver: ActiveSetSolver, start: Point, active: FloatArray, most: int, budget: Budget
) -> Iterator[tuple[Point, int]]:
    """Yield the point of each guess with the number of its violations, while those grow fewer.

    This is a primal-dual active-set method (Hintermüller, Ito and Kunisch 2002). It is exact and
    quick near an optimum, and need not converge from afar.
    """
    fewest, ties, damping = len(active) + 1, 0, 1.0
    for _ in range(most):
        budget.check_time()
        solver.solve(start, active, damping)
        point, (active, violations) = solver.point(), solver.mended()
        yield point, violations
        ties += violations == fewest
        if violations > fewest or ties > MOST_TIES or (not violations and damping < 1):
            return
        fewest = violations
        if not violations:
            start, damping, fewest = point, LESS_DAMPING, len(active)


def single_steps(
    solver: ActiveSetSolver,
    lp: Problem,
    start: Point,
    active: FloatArray,
    most: int,
    budget: Budget,
) -> Iterator[Point]:
    """Yield points without violations, by mending only the first one on the way to each guess.

    This is the parametric method. It is slow, but a singular active set or a degenerate
    optimum does not lead it astray.
    """
    values, duals = lp.values(start.x), lp.tangent(start.x).duals(start.y)
    active, damping, changed = active.copy(), 1.0, -1
    for _ in range(most):
        budget.check_time()
        solver.solve(Point(values[: lp.columns], duals[lp.columns :]), active, damping)
        (mended, violations), (far_values, far_duals) = solver.mended(), solver.values_and_duals()
        if not violations:
            yield solver.point()
            if damping < 1:
                return
            values, duals, damping = far_values, far_duals, LESS_DAMPING
            continue
        is_free = np.isnan(active)
        violated = np.flatnonzero(is_free != np.isnan(mended))
        ahead = np.abs(np.where(is_free, values - mended, duals)[violated])
        beyond = np.abs(np.where(is_free, far_values - mended, far_duals)[violated])
        first = np.argmin(shares := ahead / (ahead + beyond))
        # Only rounding undoes a change at once, and it would do so for ever.
        if violated[first] == changed and not shares[first]:
            return
        changed = violated[first]
        values += shares[first] * (far_values - values)
        duals += shares[first] * (far_duals - duals)
        active[changed] = mended[changed]
