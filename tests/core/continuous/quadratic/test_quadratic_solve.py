from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.continuous.choices import nearest
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.memory import Memory
from pyomo_surrogate.core.continuous.quadratic import run, verdict
from pyomo_surrogate.core.errors import OptionError, UnboundedTieBreak
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.methods.newton import crawl
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.quadratic_cost import QuadraticCost, Squares
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve
from tests.lps import INF, make_lp
from tests.quadratic.audit import fault_in
from tests.quadratic.borderline import borderline_case
from tests.quadratic.cases import make_qp, quadratic_case
from tests.quadratic.fuzz import judge, main

# Optimal at x = (10, 5, 4), with a price of 22.
DISPATCH = make_qp(
    make_lp([[1, 1, 1]], [2, 2, 0], upper=[50, 50, 4], row_lower=19, row_upper=19),
    np.diag([2, 4, 1]),
)
# (x₀ + x₁ − 4)² is least on a whole segment.
VALLEY = make_qp(make_lp([], [0, 0], upper=3), sums=[[1, 1]], shifts=-4, weights=2)


@pytest.mark.parametrize("first", range(0, 420, 140))
def test_a_slice_of_the_fuzzer(first):
    verdicts = [judge(quadratic_case(seed), Options()) for seed in range(first, first + 140)]
    assert [each for each in verdicts if each[0] != "right"] == []


def test_a_slice_of_the_borderline_cases():
    verdicts = [judge(borderline_case(seed), Options()) for seed in range(200)]
    assert [each for each in verdicts if each[0] == "wrong"] == []
    assert sum(each[0] == "unproved" for each in verdicts) <= 10


@pytest.mark.parametrize("seed", [41707, 41887])
def test_every_linear_cost_is_as_large_as_a_penalty(seed):
    assert judge(quadratic_case(seed), Options()) == ("right", "")


@pytest.mark.parametrize("options", [{"presolve": False}, {"scaling": False}, {"trace": True}])
def test_whole_numbers_under_other_options(options):
    for seed in range(0, 140, 4):
        assert judge(quadratic_case(seed), Options(**options)) == ("right", ""), seed


def test_the_fuzzers_command(capsys):
    assert main(["8"]) == 0
    assert capsys.readouterr().out.count(" 0 wrong") == 8


def test_the_audit_and_the_verifier_refuse_what_is_slightly_off():
    right = solve(DISPATCH)
    assert right.x == pytest.approx([10, 5, 4], rel=1e-14)
    assert right.reduced_cost.tolist() == [0, 0, pytest.approx(-18)]
    assert fault_in(DISPATCH, right) is None
    x = right.x + np.array([1e-5, -1e-5, 0])
    reduced_cost = DISPATCH.tangent(x).reduced_cost(right.y)
    off = replace(right, x=x, objective=DISPATCH.objective(x), reduced_cost=reduced_cost)
    assert fault_in(DISPATCH, off) == "a column has a price off its bound"
    assert Verifier(DISPATCH).optimum(Point(x, right.y), 1e-8, is_exact=True) is None


def test_a_ray_must_be_straight():
    qp = make_qp(make_lp([], [0, -1]), sums=[[1, -2]])
    assert Verifier(qp).ray(np.array([2.0, 1.0])) is not None
    assert Verifier(qp).ray(np.array([2.0, 1 + 1e-9])) is None
    assert solve(qp).ray == pytest.approx([1, 0.5])


@pytest.mark.parametrize("is_multiplied_out", [False, True])
@pytest.mark.parametrize(("weight", "slope"), [(1, 1), (1e6, 1e-3), (1, 1e-9)])
@pytest.mark.parametrize("sum_", [[6, -2], [0.3, -0.7]])
def test_a_valley_that_falls_for_ever_is_unbounded(sum_, weight, slope, is_multiplied_out):
    lp = make_lp([[1, 0]], [-slope, 0], row_lower=3)
    if is_multiplied_out:
        qp = make_qp(lp, weight * np.outer(sum_, sum_))
    else:
        qp = make_qp(lp, sums=[sum_], weights=weight)
    assert solve(qp).status == "unbounded"


@pytest.mark.parametrize("weight", [1, 2.0**21, 1e9])
@pytest.mark.parametrize(("cost", "chosen"), [(0, 40), (1e-5, 3), (1, 3)])
def test_a_tie_break_beside_a_heavy_square(weight, cost, chosen):
    lp = make_lp([[1, 0, 0], [1, 0, 0]], [cost, 0, 0], row_lower=[3, -INF], row_upper=[INF, 40])
    qp = make_qp(lp, weight * np.outer([12, -2, -2], [12, -2, -2]))
    found = solve(qp, tie_breaks=[np.array([-1.0, 0, 0])])
    assert (found.status, found.x[0]) == ("optimal", pytest.approx(chosen))


def test_traces_beside_a_square_are_data():
    traces = np.array([np.pi, np.e]) * 1e-13
    lp = make_lp([[*traces, -1, 0]], [-1, -1, 0, -2], upper=[9, 9, traces[1], 9], row_upper=0)
    assert solve(make_qp(lp, np.diag([0, 0, 0, 1]))).x[[0, 1, 3]] == pytest.approx([0, 1, 2])


def test_slight_curvature_is_no_ray():
    found = solve(make_qp(make_lp([[1, -1]], [-1, 0], row_upper=0), np.diag([0, 1e-12])))
    assert found.x == pytest.approx([1e12, 1e12])


def test_a_re_solve_takes_one_step():
    first = solve(DISPATCH)
    steeper = make_qp(DISPATCH, np.diag([3, 4, 1]))
    again = solve(steeper, start=Point(first.x, first.y))
    assert (again.steps, again.method) == (1, "active set")
    assert fault_in(steeper, again) is None


@pytest.mark.parametrize("seed", range(0, 112, 7))
def test_any_start_gives_the_optimum(seed):
    case, rng = quadratic_case(seed), np.random.default_rng(seed)
    start = Point(rng.normal(size=case.lp.columns), rng.normal(size=case.lp.rows))
    assert solve(case.lp, start=start).objective == pytest.approx(case.optimum, rel=1e-7, abs=1e-7)


def test_singular_manifolds_and_degenerate_optima_are_finished():
    """Among these, factors are ruined, quick steps cycle, and prices are slight in the first units.

    Which one does what depends on the machine's rounding.
    """
    seeds = 66, 701, 2387, 2586, 3446, 4361
    verdicts = [judge(quadratic_case(seed), Options())[0] for seed in seeds]
    assert verdicts.count("right") >= 5
    assert set(verdicts) <= {"right", "unproved"}


def portfolio(assets, days, aversion=1.0):
    rng = np.random.default_rng(assets)
    returns = rng.normal(0.1, 1, (days, assets)) + rng.normal(0, 0.5, (days, 1))
    sectors = np.arange(assets) % 3 == np.arange(3)[:, None]
    # The budget comes twice, as it does where one row is the sum of others.
    rows, cost = np.vstack((np.ones((2, assets)), sectors)), -returns.mean(axis=0)
    limits = {"row_lower": [1, 1, 0, 0, 0.3], "row_upper": [1, 1, 0.3, 0.6, 0.6]}
    return make_qp(make_lp(rows, cost, upper=0.2, **limits), aversion * np.cov(returns.T))


def test_a_dense_hessian_needs_no_path_and_no_layout():
    qp, memory = portfolio(60, 200), Memory()
    found = solve(qp, Options(presolve=False), memory=memory)
    assert (found.method, fault_in(qp, found)) == ("active set", None)
    assert memory.cache._layout is None
    bolder = portfolio(60, 200, 0.9)
    again = solve(bolder, start=Point(found.x, found.y))
    assert again.steps < found.steps
    assert fault_in(bolder, again) is None


@pytest.mark.parametrize("days", [3, 20, 59])
def test_a_singular_dense_hessian(days):
    qp = portfolio(60, days)
    found = solve(qp)
    assert (found.status, fault_in(qp, found)) == ("optimal", None)


def test_a_dense_factor_that_fails_leaves_it_to_the_path(monkeypatch):
    def fail(lp):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(run, "DenseActiveSetSolver", fail)
    found = solve(qp := portfolio(30, 90))
    assert (found.method, fault_in(qp, found)) == ("newton", None)


@pytest.fixture
def no_quick_steps(monkeypatch):
    monkeypatch.setattr(run, "active_set_steps", lambda _, near, *rest: [(near, 1)])
    monkeypatch.setattr(run, "FURTHER_TRIES", 1)
    monkeypatch.setattr(run, "FEW_ROWS", 0)


@pytest.mark.usefixtures("no_quick_steps")
def test_single_steps_alone_finish():
    for seed in range(0, 280, 4):
        assert judge(quadratic_case(seed), Options()) == ("right", ""), seed


@pytest.mark.usefixtures("no_quick_steps")
@pytest.mark.parametrize("further_steps", [1, 100])
def test_a_point_that_passes_by_its_gap_alone_is_no_optimum(monkeypatch, further_steps):
    """Also where a limit ends the try to make it exact."""
    first_run = solve(DISPATCH).steps
    monkeypatch.setattr(run, "single_steps", lambda *arguments: [])
    monkeypatch.setattr(run, "tidied", lambda verifier, point, tolerance: point)
    found = solve(DISPATCH, Options(iteration_limit=first_run + further_steps))
    assert found.status in ("stalled", "iteration_limit")
    assert found.y is None


def smoothest_move(periods):
    """From rest to rest with the least squared jerk, under a speed limit that binds."""
    places = np.arange(4 * (periods + 1)).reshape(4, -1)
    rows = np.tile(np.arange(3 * periods), 3)
    columns = np.concatenate((places[:3, 1:], places[:3, :-1], places[1:, :-1])).ravel()
    values = np.repeat((1, -1, -10 / periods), 3 * periods)
    matrix = SparseMatrix.from_entries(rows, columns, values, (3 * periods, places.size))
    lower, upper, curvature = (np.full(places.shape, each) for each in (-INF, INF, 0.0))
    upper[1], curvature[3] = 1.4, 20 / periods
    for side in (lower, upper):
        side[:3, 0], side[:, -1] = 0, (10, 0, 0, 0)
    cost, sides = np.zeros(places.size), np.zeros(3 * periods)
    lp = Problem(matrix, cost, lower.ravel(), upper.ravel(), sides, sides)
    return replace(lp, quadratic=QuadraticCost(curvature.ravel()))


def test_a_fine_time_grid_gets_units_that_suit_its_slight_prices():
    coarse, fine = (solve(smoothest_move(n), Options(iteration_limit=60)) for n in (400, 4000))
    assert (coarse.status, fine.status) == ("optimal", "optimal")
    assert fine.objective == pytest.approx(coarse.objective, rel=0.05)
    assert fine.x[4001:8002].max() == 1.4


def test_pivots_tell_the_size_of_huge_prices():
    """A total of 1e10 is squared, and neither the limits nor the costs show that."""
    lp = make_lp([[1, 0], [1e10, -1]], [0, 0], row_lower=[1, 0], row_upper=[1, 0])
    context = Context.silent(Options(), Budget())
    (sample,) = verdict._tangent_optimum(make_qp(lp, np.diag([0, 1])), context)
    assert sample.x == pytest.approx([1, 1e10])
    assert sample.y == pytest.approx([1e20, -1e10])


def test_noise_in_the_limits_sets_no_units_without_presolve():
    rng, options = np.random.default_rng(0), Options(presolve=False)
    matrix = rng.integers(-1, 2, (30, 90))
    sides = np.append(np.ones(3), 1e-16 * rng.random(27))
    clean, noisy = (
        make_qp(make_lp(matrix, np.ones(90), row_lower=b, row_upper=b), np.eye(90))
        for b in (sides.round(), sides)
    )
    assert solve(noisy, options).steps == solve(clean, options).steps


@pytest.mark.parametrize("limit", [{"iteration_limit": 1}, {"time_limit": 0}])
def test_a_limit_claims_nothing(limit):
    found = solve(DISPATCH, Options(**limit))
    assert (found.status, found.y) == (*limit, None)


def test_choices_among_the_optima():
    assert solve(VALLEY, tie_breaks=[np.array([1.0, 0.0])]).x == pytest.approx([1, 3])
    closest = solve(VALLEY, Options(solution="nearest"), target=np.array([1.0, 0.0]))
    assert closest.x == pytest.approx([2.5, 1.5])
    endless = replace(VALLEY, lower=np.full(2, -INF), upper=np.full(2, INF))
    with pytest.raises(UnboundedTieBreak):
        solve(endless, tie_breaks=[np.array([1.0, 0.0])])


@pytest.mark.parametrize("seed", range(0, 560, 28))
def test_choices_keep_the_optimum_and_improve_their_own_aim(seed):
    qp, options = quadratic_case(seed).lp, Options(solution="nearest", duals="least_norm")
    plain, chosen = solve(qp), solve(qp, options)
    assert chosen.status == "optimal"
    assert fault_in(qp, chosen, exact=False) is None
    assert chosen.x @ chosen.x <= plain.x @ plain.x + 1e-7
    assert chosen.y @ chosen.y <= plain.y @ plain.y + 1e-7


def test_least_norm_shares_a_price_among_equal_rows():
    qp = make_qp(make_lp([[1], [1]], [0], row_lower=3), [[2]])
    assert solve(qp, Options(duals="least_norm")).y == pytest.approx([3, 3])


@pytest.mark.parametrize(
    "option", [{"solution": "vertex"}, *({"method": m} for m in ("pivot", "I", "exact", "sweep"))]
)
def test_options_that_cannot_serve(option):
    with pytest.raises(OptionError, match=f"'{next(iter(option.values()))}' cannot .* quadratic"):
        solve(DISPATCH, Options(**option))


def test_rows_that_all_but_cancel_are_spelt_out():
    rows = [[-1, 0.7069, 0], [1.4146, -1, 0], [1, 1, 1]]
    face = make_lp(rows, [0, 0, 0], lower=-INF, row_lower=0, row_upper=0)
    stuck = np.array([0.7069, 1, -1.7069]) * 1e3 + [1e-3, 0, -1e-3]
    added = nearest._spelt_out(face, stuck, 1e-8).matrix.to_dense()[3:]
    assert np.abs(added) == pytest.approx(np.array([[0.577, 0.817, 0]]), abs=1e-3)


def queue(states, arrival):
    """The LP of a Markov decision process, whose far states are visited with chances of 1e-20."""
    rates = (0.2, 0.35, 0.5)
    matrix, cost = np.zeros((states + 1, states, len(rates))), np.zeros((states, len(rates)))
    for state, action in np.ndindex(cost.shape):
        up, down = arrival * (state < states - 1), rates[action] * (state > 0)
        matrix[[state, states], state, action] = up + down, 1
        matrix[min(state + 1, states - 1), state, action] -= up
        matrix[max(state - 1, 0), state, action] -= down
        cost[state, action] = state + 40 * rates[action] ** 2
    sides = np.eye(states + 1)[-1]
    return make_lp(matrix.reshape(states + 1, -1), cost.ravel(), row_lower=sides, row_upper=sides)


@pytest.mark.parametrize("arrival", [0.1, 0.3, 0.45])
@pytest.mark.parametrize("states", [60, 200])
def test_choices_on_a_markov_decision_lp(states, arrival):
    lp = queue(states, arrival)
    chosen = solve(lp, Options(solution="nearest", duals="least_norm"))
    assert chosen.status == "optimal"
    assert chosen.objective == pytest.approx(solve(lp).objective, rel=1e-8)


def test_a_path_that_crawls_along_a_chain_is_widened(monkeypatch):
    """Smooth production: stocks sum up a year's demand, far beyond the scale of the start."""
    periods = 10_000
    hours, ones = np.arange(periods), np.ones(periods)
    demand = 1000 + 500 * np.sin(9 * hours / periods) + 100 * np.sin(hours**2.0)
    demand[0] -= 3000
    steps = SparseMatrix.diagonal(ones).plus(
        SparseMatrix.from_entries(hours[1:], hours[:-1], -ones[1:], (periods, periods))
    )
    matrix = SparseMatrix.hstack(SparseMatrix.diagonal(ones), steps.scaled(-ones, ones))
    changes = steps.take_rows(hours[1:]).padded(periods - 1, 2 * periods)
    zeros, upper = np.zeros(2 * periods), np.repeat((1400, INF), periods)
    lp = Problem(matrix, np.repeat((0, 0.01), periods), zeros, upper, demand, demand)
    squares = Squares(changes, zeros[: periods - 1], 2 * ones[1:])
    qp = replace(lp, quadratic=QuadraticCost(zeros, None, squares))
    widened = solve(qp)
    monkeypatch.setattr(crawl, "MOST_QUADRATIC_WIDENINGS", 0)
    crawled = solve(qp)
    assert widened.objective == pytest.approx(crawled.objective, rel=1e-8)
    assert widened.steps < crawled.steps
