"""LPs that give every rule work, and the promise that each reduction must keep."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.presolve import presolve
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import Budget
from tests.lps import INF, load_into_highs, make_lp, planted_lp, solve_with_highs


def reduce_by(rule, lp):
    return presolve(lp, Budget(), quick=[rule], thorough=[])


def reducible_lp(seed):
    """Sparse, with parallel lines; a third are disturbed, often out of having an optimum."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(2, 9, 2)
    matrix = rng.integers(-4, 5, (rows, columns)) * (rng.random((rows, columns)) < 0.45)
    for lines in (matrix, matrix.T):
        source, twin = rng.integers(len(lines), size=2)
        lines[twin] = rng.choice([-2, -1, 1, 3]) * lines[source]
    lp = planted_lp(rng, matrix)
    if rng.random() < 1 / 3:
        shift = rng.integers(-3, 4, rows) * (rng.random(rows) < 0.2)
        cost = lp.cost + rng.integers(-3, 4, columns) * (rng.random(columns) < 0.3)
        lp = replace(lp, cost=cost, row_lower=lp.row_lower + shift, row_upper=lp.row_upper + shift)
    return replace(lp, offset=7.0)


def optimum(lp):
    if not lp.columns:
        return Point(np.zeros(0), np.zeros(lp.rows))
    highs = load_into_highs(lp)
    highs.run()
    solution = highs.getSolution()
    return Point(np.array(solution.col_value), np.array(solution.row_dual))


def status_of(lp):
    if not lp.columns:
        return "infeasible" if (lp.row_lower > 0).any() or (lp.row_upper < 0).any() else "optimal"
    return solve_with_highs(lp)[0]


def conflict_weights(lp):
    """The duals of the least total violation."""
    elastic = np.hstack((lp.matrix.to_dense(), np.eye(lp.rows), -np.eye(lp.rows)))
    spare = np.zeros(2 * lp.rows)
    return optimum(
        make_lp(
            elastic,
            np.r_[0 * lp.cost, spare + 1],
            lower=np.r_[lp.lower, spare],
            upper=np.r_[lp.upper, spare + INF],
            row_lower=lp.row_lower,
            row_upper=lp.row_upper,
        )
    ).y


def descent(lp):
    """The steepest ray within the unit box."""
    cone = replace(
        lp,
        lower=np.where(np.isinf(lp.lower), -1.0, 0.0),
        upper=np.where(np.isinf(lp.upper), 1.0, 0.0),
        row_lower=np.where(np.isinf(lp.row_lower), -INF, 0.0),
        row_upper=np.where(np.isinf(lp.row_upper), INF, 0.0),
    )
    return optimum(cone).x


def assert_undo_holds(lp, reduction):
    """Whatever HiGHS finds for the reduced problem must carry back to a proof for the original."""
    reduced, verifier = reduction.lp, Verifier(lp)
    assert Verifier(reduced).crossed_bounds() is None
    status = status_of(reduced)
    assert status == status_of(lp)
    no_x, no_y = np.zeros(reduced.columns), np.zeros(reduced.rows)
    if status == "infeasible":
        rays = reduction.restore_rays(Point(no_x, _tidy(conflict_weights(reduced))))
        assert verifier.farkas(rays.y) is not None
    elif status == "unbounded":
        rays = reduction.restore_rays(Point(_tidy(descent(reduced)), no_y))
        assert verifier.ray(rays.x) is not None
    else:
        _assert_optima_carry_over(lp, reduction)


def _assert_optima_carry_over(lp, reduction):
    reduced, verifier = reduction.lp, Verifier(lp)
    vertex = optimum(reduced)
    restored = reduction.restore(vertex)
    assert verifier.errors(restored).worst < 1e-11
    assert abs(lp.objective(restored.x) - reduced.objective(vertex.x)) < 1e-9
    assert _surplus(lp, restored) <= max(_surplus(reduced, vertex), 0)

    # Methods end near an optimum, with no value exactly at a bound and no dual exactly zero.
    rng = np.random.default_rng(0)
    x, y = (values + rng.normal(0, 1e-12, len(values)) for values in (vertex.x, vertex.y))
    assert verifier.errors(reduction.restore(Point(x, y))).worst < 1e-8

    assert Verifier(reduced).errors(reduction.restrict(restored)).worst < 1e-11


def _surplus(lp, point):
    """By how many the variables between their bounds outnumber the rows: at a corner, by none."""
    values, (lower, upper) = lp.values(point.x), lp.bounds
    between = (values > lower + 1e-9) & (values < upper - 1e-9)
    idle = np.isinf(lower) & np.isinf(upper) & (np.abs(values) < 1e-9)
    return (between & ~idle).sum() - lp.rows


def _tidy(ray):
    return np.where(np.abs(ray) > 1e-12, ray, 0.0)
