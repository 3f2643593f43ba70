"""A Simplex on an LP as given, and dense algebra as the judge of its basis."""

import numpy as np

from pyomo_surrogate.core.outcome import Position, Solution, Status
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.simplex import Simplex
from pyomo_surrogate.core.transforms.moderation import moderated
from tests.audit import fault_in


def posed(lp, simplex=None):
    simplex = simplex or Simplex(lp.matrix, Budget())
    simplex.load_problem(Verifier(lp), moderated(lp), 1e-8, Budget())
    return simplex


def cold(lp):
    simplex = posed(lp)
    simplex.start_cold()
    return simplex


def at_basis(lp, basic):
    """The other variables start at their lower bounds."""
    simplex, positions = posed(lp), np.full(lp.columns + lp.rows, Position.LOWER, np.int8)
    positions[basic] = Position.BASIC
    simplex.start_at_basis(positions)
    return simplex


def at_point(lp, x, y):
    simplex = posed(lp)
    for _ in simplex.start_at_point(lp.values(np.array(x, float)), lp.duals(np.array(y, float))):
        pass
    return simplex


def basic_of(simplex):
    return np.flatnonzero(np.asarray(simplex.basis.status) == Position.BASIC)


def all_columns(lp):
    return np.hstack((lp.matrix.to_dense(), -np.eye(lp.rows)))


def dense_solution(lp, simplex):
    """x and y of the basis. It must leave no variable at an infinite bound."""
    matrix, basic, status = all_columns(lp), basic_of(simplex), np.asarray(simplex.basis.status)
    values = np.select([status == Position.LOWER, status == Position.UPPER], lp.bounds, 0.0)
    values[basic] = np.linalg.solve(matrix[:, basic], -matrix @ values)
    y = np.linalg.solve(matrix[:, basic].T, np.r_[lp.cost, np.zeros(lp.rows)][basic])
    return values[: lp.columns], y


def pivot_to_the_end(simplex):
    """Return the number of pivots."""
    pivots = sum(progress.pivots for progress in simplex.optimise())
    assert simplex.is_optimal
    return pivots


def audited_optimum(lp, simplex):
    """Its point, which the audit must find to be an optimal corner."""
    point, basis = simplex.point(), simplex.vertex().positions
    answer = Solution(
        Status.OPTIMAL, "", "", 0, 0.0, point.x, lp.objective(point.x), point.y, basis=basis
    )
    assert fault_in(lp, answer) is None
    return point
