"""The finish of a QP: solve exactly on the bounds that hold, and mend the guess of which do.

This is a primal-dual active-set method (Hintermüller, Ito and Kunisch 2002). It is exact and quick
near an optimum, and need not converge from afar.
"""

from collections.abc import Iterator

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.budget import Budget
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.quadratic.manifold import ManifoldSolver

# A point without faults that is not accepted may lie on a manifold that is all but singular. It is
# found again with this share of the damping.
LESS_DAMPING = 1e-5


def active_set_steps(
    solver: ManifoldSolver, start: Point, active: FloatArray, most: int, budget: Budget
) -> Iterator[tuple[Point, int]]:
    """Yield the point of each guess with the number of its faults, while those grow fewer."""
    fewest, damping = len(active) + 1, 1.0
    for _ in range(most):
        budget.check_time()
        solver.solve(start, active, damping)
        point, (active, faults) = solver.point(), solver.mended()
        yield point, faults
        if faults >= fewest or (not faults and damping < 1):
            return
        fewest = faults
        if not faults:
            start, damping, fewest = point, LESS_DAMPING, len(active)
