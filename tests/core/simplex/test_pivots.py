from dataclasses import astuple, replace
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest

from benchmarks.timing.long_lps import stock_ahead
from pyomo_surrogate.core.outcome import Position, Solution, Status
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.simplex.simplex import SPARE_PIVOTS, Ending
from tests.audit import fault_in
from tests.core.simplex.bases import at_basis, audited_optimum, cold, pivot_to_the_end, posed
from tests.everyday.networks import matching
from tests.lps import INF, make_lp, random_lp, solve_with_highs, wyndor

# With the textbook's rules, the simplex method cycles on each of these for ever.
CYCLING = {
    "Beale": make_lp(
        [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]],
        [-0.75, 20, -0.5, 6],
        row_upper=[0, 0, 1],
    ),
    "Kuhn": make_lp(
        [[-2, -9, 1, 9], [1 / 3, 1, -1 / 3, -2], [2, 3, -1, -12]],
        [-2, -3, 1, 12],
        row_upper=[0, 0, 2],
    ),
    "Marshall and Suurballe": make_lp(
        [[0.5, -5.5, -2.5, 9], [0.5, -1.5, -0.5, 1], [1, 0, 0, 0]],
        [-10, 57, 9, 24],
        row_upper=[0, 0, 1],
    ),
}


def dual_of(lp):
    """For an LP with A x ≤ b and x ≥ 0."""
    return make_lp(-lp.matrix.to_dense().T, lp.row_upper, row_upper=lp.cost)


def assert_reaches_the_optimum(lp, simplex):
    pivot_to_the_end(simplex)
    objective = lp.objective(audited_optimum(lp, simplex).x)
    assert ("optimal", pytest.approx(objective, abs=1e-9)) == solve_with_highs(lp)


def covering(rng, rows=30, columns=50):
    """Its logical basis has prices of the right sign, and misses every row."""
    matrix = rng.random((rows, columns)) * (rng.random((rows, columns)) < 0.3)
    return make_lp(matrix, 1 + rng.random(columns), row_lower=1 + rng.random(rows))


def path_of(simplex):
    simplex.stride = 1
    return [simplex.working_point() for _ in simplex.optimise()]


@pytest.mark.parametrize("seed", range(25))
def test_any_basis_leads_to_the_optimum(seed):
    lp, rng = random_lp(seed, 20, 30, density=0.3), np.random.default_rng(seed)
    assert_reaches_the_optimum(lp, cold(lp))
    simplex = posed(lp)
    simplex.start_at_basis(rng.choice([0, 0, 1, 2, 3], 50).astype(np.int8))
    assert_reaches_the_optimum(lp, simplex)


@pytest.mark.parametrize("seed", range(4))
def test_dual_pivots_keep_the_signs_of_the_prices_and_raise_the_cost(seed):
    simplex = cold(lp := covering(np.random.default_rng(seed)))
    path = path_of(simplex)
    assert len(path) > 10
    assert min(lp.duals(point.y).min() for point in path) > -1e-9
    assert np.diff([lp.objective(point.x) for point in path]).min() > -1e-9
    assert_reaches_the_optimum(lp, simplex)


@pytest.mark.parametrize("seed", range(4))
def test_primal_pivots_stay_feasible_and_lower_the_cost(seed):
    rng = np.random.default_rng(seed)
    lp = make_lp(rng.random((30, 50)), -rng.random(50), upper=0.3, row_upper=1 + rng.random(30))
    path = path_of(simplex := cold(lp))
    assert len(path) > 5
    assert max((lp.matrix @ point.x - lp.row_upper).max() for point in path) < 1e-9
    assert np.diff([lp.objective(point.x) for point in path]).max() < 1e-9
    assert_reaches_the_optimum(lp, simplex)


def test_one_dual_pivot_flips_a_whole_merit_order():
    cost = 1.0 + np.random.default_rng(0).permutation(200)
    simplex = cold(make_lp([np.ones(200)], cost, upper=1, row_lower=120.5))
    assert pivot_to_the_end(simplex) == 1
    assert simplex.point().x.tolist() == np.clip(121.5 - cost, 0, 1).tolist()
    assert simplex.point().y.tolist() == [121]


def test_a_primal_step_that_no_row_stops_flips_its_variable():
    simplex = cold(make_lp([[1, 1]], [-1, -2], upper=[3, 4], row_upper=10))
    pivot_to_the_end(simplex)
    assert simplex.vertex().positions.tolist() == [Position.UPPER, Position.UPPER, Position.BASIC]


@pytest.mark.parametrize("side", [lambda lp: lp, dual_of], ids=["primal", "dual"])
@pytest.mark.parametrize("name", CYCLING)
def test_the_cycling_examples_end(name, side):
    lp = side(CYCLING[name])
    assert_reaches_the_optimum(lp, cold(lp))


@pytest.mark.parametrize("costs", [1, 3])
def test_ties_everywhere_take_few_pivots(costs):
    cost = np.random.default_rng(0).integers(0, costs, (40, 40))
    simplex = cold(lp := matching(cost, np.ones(40), np.ones(40))[0].lp())
    assert_reaches_the_optimum(lp, simplex)
    assert simplex.tableau.pivots < 10 * lp.rows
    assert set(simplex.point().x) == {0, 1}


def test_a_cone_with_many_rows_through_its_apex():
    rng = np.random.default_rng(0)
    matrix = rng.integers(-3, 4, (150, 60))
    lp = make_lp(matrix, rng.integers(0, 2, 60) - rng.integers(0, 2, 150) @ matrix, row_upper=0)
    assert_reaches_the_optimum(lp, cold(lp))


def first_rays(simplex):
    return next(progress.rays for progress in simplex.optimise() if progress.rays)


@pytest.mark.parametrize("seed", range(8))
def test_blocked_dual_pivots_give_a_conflict(seed):
    lp = covering(np.random.default_rng(seed))
    budget = 0.99 * solve_with_highs(lp)[1]
    matrix = np.vstack((lp.matrix.to_dense(), -lp.cost))
    lp = make_lp(matrix, np.ones(lp.columns), row_lower=np.r_[lp.row_lower, -budget])
    farkas = Verifier(lp).farkas(first_rays(cold(lp)).y)
    assert fault_in(lp, Solution(Status.INFEASIBLE, "", "", 0, 0.0, farkas=farkas)) is None


@pytest.mark.parametrize("seed", range(8))
def test_blocked_primal_pivots_give_a_ray(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-3, 4, (20, 30))
    matrix[:, -1] = -matrix[:, :-1].sum(axis=1)
    lp = make_lp(matrix, -rng.integers(1, 5, 30), row_lower=-1, row_upper=5)
    ray = first_rays(cold(lp)).x
    assert ray.min() >= 0 > lp.cost @ ray
    assert np.abs(matrix @ ray).max() < 1e-13 * ray.sum()


def test_one_simplex_serves_each_lp_on_its_matrix():
    rng = np.random.default_rng(0)
    simplex = cold(lp := covering(rng))
    from_nothing = pivot_to_the_end(simplex)
    for name in ("cost", "row_lower", "cost"):
        old = getattr(lp, name)
        lp = replace(lp, **{name: old * rng.uniform(0.9, 1.1, len(old))})
        assert 0 < pivot_to_the_end(posed(lp, simplex)) < from_nothing / 2
        assert_reaches_the_optimum(lp, simplex)


def test_the_face_has_the_prices_and_the_bounds_that_hold():
    simplex = cold(replace(wyndor(), cost=np.array([0.0, -5.0])))
    pivot_to_the_end(simplex)
    priced, at_lower, at_upper = (np.flatnonzero(mask).tolist() for mask in astuple(simplex.face()))
    assert (priced, at_lower, at_upper) == ([3], [0], [3])


def test_a_small_value_is_exact_beside_a_billion():
    matrix = np.array([[3, 1, 1], [7, 2, 5], [1, 9, 4]])
    x = [1e9, 1, 3]
    simplex = at_basis(make_lp(matrix, [0] * 3, row_lower=matrix @ x), [0, 1, 2])
    assert pivot_to_the_end(simplex) == 0
    assert simplex.point().x.tolist() == x


def test_a_small_price_is_exact_beside_a_billion():
    matrix, y = np.array([[3, 7, 1, 3], [1, 2, 9, 1], [1, 5, 4, 1]]), [1e9, 1, 3]
    lp = make_lp(matrix, y @ matrix + [0, 0, 0, 0.25], row_lower=matrix @ [1, 1, 1, 0])
    simplex = cold(lp)
    pivot_to_the_end(simplex)
    assert simplex.point().y.tolist() == y
    assert simplex.vertex().reduced_cost.tolist() == [0, 0, 0, 0.25]


def test_a_true_pivot_is_taken_however_small():
    first, last = 1.7e12, 1.7e12 + 3
    matrix, side = [[1, first], [1, last]], [4, 5]
    simplex = cold(make_lp(matrix, [0, 0], lower=-INF, row_lower=side, row_upper=side))
    pivot_to_the_end(simplex)
    assert simplex.point().x.tolist() == [float(4 - Fraction(first) / 3), 1 / 3]


def test_wrong_weights_in_a_long_chain_do_not_hold_up_the_pivots():
    # With all stocks basic, each row of B⁻¹ is as long as the chain so far, and not of length 1.
    simplex = at_basis(stock_ahead(20_000), range(20_000))
    simplex.stride = 5
    assert next(simplex.optimise()).pivots == 5
    assert simplex.work < 1e8


def all_packed(lp):
    simplex, positions = posed(lp), (Position.UPPER, Position.BASIC)
    simplex.start_at_basis(np.repeat(positions, (lp.columns, lp.rows)).astype(np.int8))
    return simplex


def test_a_step_past_many_bounds_costs_in_proportion_to_their_number():
    def work(items):
        sizes, worth = np.random.default_rng(0).uniform(1, 2, (2, items))
        lp = make_lp([sizes], -worth * sizes, upper=1, row_upper=0.3 * sizes.sum())
        simplex = all_packed(lp)
        assert pivot_to_the_end(simplex) == 1
        audited_optimum(lp, simplex)
        return simplex.work

    assert work(20_000) < 15 * work(2000)


@pytest.mark.parametrize("seed", range(5))
def test_a_long_step_goes_back_to_a_large_pivot_and_keeps_the_signs_of_the_prices(seed):
    rng = np.random.default_rng(seed)
    worth, sizes = rng.uniform(1, 2, 5000), rng.uniform(1, 2, 5000)
    # The step ends among tiny entries. A second row keeps the scaling from evening them out.
    sizes[worth > 1.5] *= 1e-4
    room = 0.3 * sizes[worth > 1.5].sum()
    lp = make_lp([sizes, np.ones(5000)], -worth * sizes, upper=1, row_upper=[room, 1e4])
    simplex = all_packed(lp)
    simplex.stride = 1
    next(simplex.optimise())
    point = simplex.working_point()
    prices = lp.reduced_cost(point.y)
    assert 1 < -point.y[0] < 1.5
    assert prices[point.x == 0].min() > -1e-8
    assert prices[point.x == 1].max() < 1e-8


def test_rays_that_are_always_refused_end_a_round():
    class Blocked:
        def advance(self, *limits):
            return Ending.BLOCKED

        force_pivot = advance

        def certificate(self):
            return np.ones(2)

        def relax(self, leniency):
            return True

    reports = cold(wyndor())._run(Blocked(), 10)
    assert 0 < len(list(islice(reports, 10 * SPARE_PIVOTS))) < 2 * SPARE_PIVOTS
