"""The finish of a QP: solve exactly on the bounds that hold, and mend the guess of which do."""

from collections.abc import Iterator

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.budget import Budget
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.search.manifold import ManifoldSolver

# A point without faults that is not accepted may lie on a manifold that is all but singular. It is
# found again with this share of the damping.
LESS_DAMPING = 1e-5
# Mending a last fault can uncover the next one along a chain, so their number may stand this often.
MOST_TIES = 2


def active_set_steps(
    solver: ManifoldSolver, start: Point, active: FloatArray, most: int, budget: Budget
) -> Iterator[tuple[Point, int]]:
    """Yield the point of each guess with the number of its faults, while those grow fewer.

    This is a primal-dual active-set method (Hintermüller, Ito and Kunisch 2002). It is exact and
    quick near an optimum, and need not converge from afar.
    """
    fewest, ties, damping = len(active) + 1, 0, 1.0
    for _ in range(most):
        budget.check_time()
        solver.solve(start, active, damping)
        point, (active, faults) = solver.point(), solver.mended()
        yield point, faults
        ties += faults == fewest
        if faults > fewest or ties > MOST_TIES or (not faults and damping < 1):
            return
        fewest = faults
        if not faults:
            start, damping, fewest = point, LESS_DAMPING, len(active)


def single_steps(
    solver: ManifoldSolver,
    lp: LinearProgram,
    start: Point,
    active: FloatArray,
    most: int,
    budget: Budget,
) -> Iterator[Point]:
    """Yield points without faults, found by mending only the first fault on the way to each guess.

    This is the parametric method. It is slow, but a singular manifold or a degenerate
    optimum does not lead it astray.
    """
    values, prices = lp.values(start.x), lp.tangent(start.x).prices(start.y)
    active, damping, changed = active.copy(), 1.0, -1
    for _ in range(most):
        budget.check_time()
        solver.solve(Point(values[: lp.columns], prices[lp.columns :]), active, damping)
        (mended, faults), (far_values, far_prices) = solver.mended(), solver.values_and_prices()
        if not faults:
            yield solver.point()
            if damping < 1:
                return
            values, prices, damping = far_values, far_prices, LESS_DAMPING
            continue
        is_free = np.isnan(active)
        faulty = np.flatnonzero(is_free != np.isnan(mended))
        ahead = np.abs(np.where(is_free, values - mended, prices)[faulty])
        beyond = np.abs(np.where(is_free, far_values - mended, far_prices)[faulty])
        first = np.argmin(shares := ahead / (ahead + beyond))
        # Only rounding undoes a change at once, and it would do so for ever.
        if faulty[first] == changed and not shares[first]:
            return
        changed = faulty[first]
        values += shares[first] * (far_values - values)
        prices += shares[first] * (far_prices - prices)
        active[changed] = mended[changed]
