from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyomo_surrogate.core.errors import SizeError
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.methods.exact import SIZE_LIMIT, exact, fits
from pyomo_surrogate.core.methods.exact.steps import Projection
from pyomo_surrogate.core.methods.paper.standard_form import StandardForm
from pyomo_surrogate.core.methods.paper.system import System
from pyomo_surrogate.core.methods.protocol import Task
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.solve import solve
from tests.core.methods.paper.stepping import full_weights, single_steps, w_of
from tests.lps import INF, make_lp, random_lp, solve_with_highs
from tests.system4 import plain_lp, system4


def test_each_point_is_the_projection_of_the_start_onto_its_surrogate():
    releases = 0
    for seed in range(10):
        lp, _ = plain_lp(seed, rows=6, columns=8, equations=2, free=2)
        full, form = system4(lp), StandardForm(lp)
        w = form.from_point(None)
        projection, start = Projection(System(form, w)), np.zeros(len(w))
        before, held = start, 0
        while projection.run(1, 1e-14):
            point, own = form.to_point(w), projection.surrogate()
            after = np.r_[point.x, point.y]
            weights = full_weights(full, form, range(len(own)), own)
            assert_allclose(after, full.project(start, weights), atol=1e-9)
            # It is on the true manifold of all that it holds, not just on their sum.
            assert_allclose((full.matrix @ after - full.rhs)[weights != 0], 0, atol=1e-9)
            distance = np.linalg.norm(full.project(before, weights) - before)
            assert projection.distance == pytest.approx(distance, abs=1e-9)
            assert np.linalg.norm(after) > np.linalg.norm(before)
            releases += np.count_nonzero(weights) <= held
            before, held = after, np.count_nonzero(weights)
        assert projection.solved
        assert full.violations(before).max() < 1e-9
    assert releases > 0


def test_it_ends_at_the_solution_nearest_to_the_start():
    lp = make_lp([[1, 1]], [1, 1], row_lower=10, row_upper=10)
    last = single_steps(lp, "exact", 20, Point(np.array([7.0, 5.0]), np.zeros(1)))[-1]
    assert_allclose(w_of(last), [6, 4, 1])


@pytest.mark.parametrize("seed", range(40))
def test_it_reaches_machine_precision_unaided(seed):
    lp = random_lp(seed, rows=5 + seed, columns=30)
    proposal = next(proposal for proposal in exact(Task(lp)) if proposal.may_be_optimal)
    verifier = Verifier(lp)
    assert verifier.errors(verifier.within_signs(proposal.point)).worst < 1e-11
    assert lp.objective(proposal.point.x) == pytest.approx(solve_with_highs(lp)[1], abs=1e-9)


def test_a_contradiction_is_a_surrogate_that_reads_zero_below_minus_one():
    lp = make_lp(
        [[1, 1, 0], [-1, 0, 0], [0, -1, 0], [1, 0, -1]], [0] * 3, row_lower=[10, -3, -4, 0]
    )
    full, form = system4(lp), StandardForm(lp)
    projection = Projection(System(form, form.from_point(None)))
    projection.run(100, 1e-14)
    assert projection.contradicted
    own = projection.surrogate()
    normal, rhs = full.surrogate(full_weights(full, form, range(len(own)), own))
    assert rhs < 0
    assert_allclose(normal / rhs, 0, atol=1e-14)
    assert_allclose(form.to_rays(own).y / -rhs, np.array([1, 1, 1, 0]) / 3)


@pytest.mark.parametrize("seed", [14, 16, 17, 25])
def test_rows_that_disagree_in_their_last_digits_are_passed_over(seed):
    lp = random_lp(seed, rows=10, columns=6, density=0.8)
    noise = 1e-13 * np.random.default_rng(seed).normal(size=lp.rows)
    rounded = replace(lp, row_lower=lp.row_lower + noise, row_upper=lp.row_upper + noise)
    solution = solve(rounded, Options(method="exact", presolve=False))
    assert solution.objective == pytest.approx(solve_with_highs(lp)[1], abs=1e-9)


@pytest.mark.parametrize("seed", [2, 29, 34])
def test_a_row_that_is_only_implied_does_not_bear_the_rounding_of_far_larger_ones(seed):
    rng = np.random.default_rng(seed)
    matrix = np.triu(rng.uniform(1, 2, (6, 6))) * (rng.random((6, 6)) < 0.5) + np.eye(6)
    x, y = 10 ** rng.uniform(-2, 8, 6), 10 ** rng.uniform(-4, 2, 6)
    lp = make_lp(matrix, matrix.T @ y, row_lower=matrix @ x)
    solution = solve(lp, Options(method="exact", presolve=False))
    assert solution.status == "optimal"
    assert_allclose(solution.x, x, rtol=1e-6)


def test_a_big_m_keeps_its_small_value():
    lp = make_lp([[1, 0], [-1, 1e9]], [1, 100], upper=[INF, 1], row_lower=[1, 0])
    assert_allclose(solve(lp, Options(method="exact", presolve=False)).x, [1, 1e-9])


def one_row(columns, upper=INF):
    ones = np.ones(columns)
    matrix = SparseMatrix.from_dense([ones])
    return Problem(matrix, ones, 0 * ones, upper * ones, np.ones(1), np.full(1, INF))


def test_the_size_limit_counts_the_standard_form():
    assert fits(one_row(SIZE_LIMIT - 1))
    assert not fits(one_row(SIZE_LIMIT))
    assert not fits(one_row(SIZE_LIMIT // 2, upper=1))
    assert not fits(one_row(100 * SIZE_LIMIT))


def test_past_the_limit_it_says_what_to_use():
    with pytest.raises(SizeError, match=rf"{SIZE_LIMIT + 1:,} .*method='auto'"):
        solve(one_row(SIZE_LIMIT), Options(method="exact", presolve=False))
