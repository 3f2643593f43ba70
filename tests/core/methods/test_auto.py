import numpy as np
import pytest

from pyomo_surrogate.core.errors import SizeError
from pyomo_surrogate.core.linalg.ordering import symbolic
from pyomo_surrogate.core.methods import auto, easy_pivots
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.lps import make_lp, planted_lp, random_lp, wyndor


def filling_lp():
    """Its factor is dense, although its matrix is not."""
    rng = np.random.default_rng(0)
    return planted_lp(rng, rng.normal(size=(1000, 2000)) * (rng.random((1000, 2000)) < 0.005))


def test_cheap_factors_go_straight_to_newton():
    assert solve(random_lp(0, 30, 40)).method == "newton"


def test_dear_factors_wait_for_sweeps():
    lp = filling_lp()
    solution = solve(lp)
    assert solution.method.startswith("sweep")
    assert solution.objective == pytest.approx(solve(lp, Options(method="newton")).objective)


def test_the_answer_is_the_same_for_any_number_of_threads():
    lp = filling_lp()
    first, *others = (solve(lp, Options(threads=threads)) for threads in (1, 2, None))
    assert all(np.array_equal(np.r_[first.x, first.y], np.r_[s.x, s.y]) for s in others)


def test_a_factor_that_would_not_fit(monkeypatch):
    monkeypatch.setattr(symbolic, "available_memory", lambda: 1e3)
    lp = filling_lp()
    with pytest.raises(SizeError, match="would not fit"):
        solve(lp, Options(method="newton"))
    solution = solve(lp)
    assert (solution.status, solution.method) == ("optimal", "sweep")
    assert fault_in(lp, solution) is None


def wide_lp():
    rng = np.random.default_rng(0)
    uses = rng.random((5, 12_000))
    return make_lp(uses, uses.sum(axis=0) + rng.random(12_000), row_lower=1)


def dense_blocks():
    """Its rows and columns are long, but a pivot stays within one block."""
    rng = np.random.default_rng(0)
    uses = np.kron(np.eye(20), np.ones((50, 60))) * rng.random((1000, 1200))
    return make_lp(uses, 1 + rng.random(1200), row_lower=rng.random(1000))


def slim_lp(rows=600, columns=30, upper=np.inf):
    rng = np.random.default_rng(0)
    uses = rng.uniform(0.1, 5, (rows, columns))
    return make_lp(uses, -rng.uniform(1, 9, columns), upper=upper, row_upper=0.6 * columns)


def test_one_pivot_may_flip_thousands_of_bounds():
    solution = solve(slim_lp(2, 20_000, upper=1))
    assert (solution.status, solution.method) == ("optimal", "pivot")


@pytest.mark.parametrize("shape", [(30, 600, 1), (2000, 5)], ids=["knapsack", "few columns"])
def test_some_slim_lps_are_left_to_the_projections(shape):
    assert solve(slim_lp(*shape)).method == "newton"


@pytest.mark.parametrize("build", [wide_lp, slim_lp, dense_blocks])
def test_wide_slim_and_dense_lps_try_pivots_first(build, monkeypatch):
    lp = build()
    solution = solve(lp)
    assert (solution.status, solution.method) == ("optimal", "pivot")
    assert fault_in(lp, solution) is None
    assert "pivot" not in solve(lp, Options(iteration_limit=10_000)).method
    monkeypatch.setattr(easy_pivots, "SLICE_PASSES", 1)
    monkeypatch.setattr(easy_pivots, "MOST_PASSES", 1)
    given_up = solve(lp)
    assert given_up.method.startswith("pivot+")
    assert given_up.objective == pytest.approx(solution.objective)


def test_pivots_that_fill_their_basis_are_soon_given_up():
    rng = np.random.default_rng(0)
    solution = solve(planted_lp(rng, rng.normal(size=(250, 400))))
    assert (solution.status, solution.method) == ("optimal", "pivot+newton")
    assert solution.steps < 100


def test_pivots_take_over_where_the_projections_give_up(monkeypatch):
    monkeypatch.setattr(auto, "newton", lambda task: iter(()))
    solution = solve(wyndor(), Options(presolve=False))
    assert (solution.method, solution.objective) == ("pivot", -36)


@pytest.mark.parametrize(
    ("digits", "spent", "hands_over"),
    [(1, 5, False), (1, 10, True), (7, 3, False), (7, 10, True)],
    ids=["early", "slow", "nearly there", "stuck near the end"],
)
def test_sweeps_go_on_while_they_are_cheap_or_fast(digits, spent, hands_over):
    assert auto._should_hand_over(digits, spent) == hands_over
