import numpy as np
import pytest

from pyomo_surrogate.core.continuous.quadratic.convexity.check import convex_form
from pyomo_surrogate.core.errors import NotConvex
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve
from tests.lps import make_lp
from tests.quadratic.audit import fault_in
from tests.quadratic.cases import make_qp


def culprits(hessian, upper=1, **squares):
    qp = make_qp(make_lp([], np.zeros(len(hessian)), upper=upper), hessian, **squares)
    try:
        convex_form(qp, Budget())
    except NotConvex as error:
        return sorted(error.args[0])
    return None


def second_differences(size):
    """Singular, sparse, and not diagonally dominant."""
    rows = np.diff(np.eye(size), 2, axis=0)
    return rows.T @ rows


def test_small_cases():
    assert culprits(np.diag([1, -1e-9, 0])) == [1]
    assert culprits([[1, 0, 0], [0, 0, 1e-3], [0, 1e-3, 5]]) == [1, 2]
    assert culprits([[2, 2.0001], [2.0001, 2]]) == [0, 1]
    assert culprits([[1, 1e3], [1e3, 1e6]]) is None
    # Each pair is convex, and the three together are not.
    assert culprits(1.6 * np.eye(3) - 0.6) == [0, 1, 2]


def test_a_fixed_column_cannot_curve():
    assert culprits([[-1, 3], [3, 1]], upper=[0, 1]) is None


def test_squares_multiply_out_to_a_symmetric_hessian():
    rng = np.random.default_rng(0)
    sums, weights = rng.normal(size=(5, 8)), rng.random(5)
    qp = make_qp(make_lp([], np.zeros(8)), sums=sums, weights=weights)
    coupling = qp.quadratic.multiplied_out().coupling.to_dense()
    assert np.array_equal(coupling, coupling.T)


def test_squares_may_make_up_for_the_rest():
    assert culprits([[0, -1], [-1, 0]], sums=[[1, 1]]) is None
    assert culprits([[0, -3], [-3, 0]], sums=[[1, 1]]) == [0, 1]
    qp = make_qp(make_lp([], [0, 0], lower=-9), [[0, -1], [-1, 0]], [[1, 1]], shifts=-4)
    assert solve(qp).x == pytest.approx([4, 4])


@pytest.mark.parametrize("dent", [0.9, 0.5])
def test_a_large_sparse_hessian(dent):
    hessian = second_differences(400)
    assert culprits(hessian) is None
    hessian[200, 200] *= dent
    assert 200 in culprits(hessian)


@pytest.mark.parametrize("digits", [5, 8, 12])
@pytest.mark.parametrize("market", [0, 0.03])
def test_a_singular_covariance_that_was_rounded(digits, market):
    rng, size = np.random.default_rng(digits), 60
    exact = np.cov((rng.normal(0, 0.01, (12, size)) + rng.normal(0, market, (12, 1))).T)
    covariance = np.vectorize(lambda entry: float(f"{entry:.{digits - 1}e}"))(exact)
    assert np.linalg.eigvalsh(covariance)[0] < 0
    budget = make_lp([np.ones(size)], np.zeros(size), row_lower=1, row_upper=1)
    found = solve(qp := make_qp(budget, covariance))
    assert found.status == "optimal"
    assert "raised" in found.message or fault_in(qp, found) is None
    assert market == 0 or "raised" not in found.message


@pytest.mark.parametrize("weight", [1e6, 1e12, 1e18])
def test_a_penalty_hides_no_concave_term(weight):
    box = make_lp([], [60, 0], upper=100)
    with pytest.raises(NotConvex):
        solve(make_qp(box, np.diag([-2, 0]), [[1, -1]], weights=weight))


@pytest.mark.parametrize("upper", [1, 1e4, np.inf])
def test_a_saddle_is_no_optimum(upper):
    with pytest.raises(NotConvex):
        solve(make_qp(make_lp([], [0, 0], upper=upper), [[2, -2.00003], [-2.00003, 2]]))


def test_a_dent_that_a_price_or_an_equation_outweighs():
    saddle = [[2, -2.00003], [-2.00003, 2]]
    assert solve(make_qp(make_lp([], [1, 1], upper=1e4), saddle)).x.tolist() == [0, 0]
    line = make_lp([[1, 1]], [0, 0], lower=-np.inf, row_lower=2, row_upper=2)
    assert solve(make_qp(line, saddle)).x == pytest.approx([1, 1])


@pytest.mark.parametrize("reach", [1e3, np.inf])
def test_a_rounded_variance_that_short_sales_take_far_below_zero(reach):
    exact = np.cov(np.random.default_rng(1).normal(0, 0.01, (20, 60)).T)
    budget = make_lp(
        [np.ones(60)], np.zeros(60), lower=-reach, upper=reach, row_lower=1, row_upper=1
    )
    with pytest.raises(NotConvex):
        solve(make_qp(budget, exact.round(9)))


@pytest.mark.parametrize(("lower", "upper"), [(-0.2, 1), (-1, 1), (-1, np.inf)])
def test_a_rounded_variance_that_short_sales_bring_to_zero(lower, upper):
    exact = np.cov(np.random.default_rng(1).normal(0, 0.01, (20, 60)).T)
    budget = make_lp(
        [np.ones(60)], np.zeros(60), lower=lower, upper=upper, row_lower=1, row_upper=1
    )
    found = solve(qp := make_qp(budget, exact.round(9)))
    assert found.status == "optimal"
    assert found.objective == qp.objective(found.x)
    assert found.x @ exact @ found.x < 1e-5 * exact[0, 0]


def test_a_rounded_variance_with_a_budget_on_sizes_that_have_no_bounds():
    exact, eye = np.cov(np.random.default_rng(1).normal(0, 0.01, (12, 30)).T), np.eye(30)
    rows = np.vstack((np.kron(np.eye(2), np.ones(30)), np.kron([[1, -1], [-1, -1]], eye)))
    limits = {"row_lower": [1] + [-np.inf] * 61, "row_upper": [1, 1.6] + [0] * 60}
    lp = make_lp(rows, np.zeros(60), lower=-np.inf, **limits)
    found, unrounded = (
        solve(make_qp(lp, np.pad(each, (0, 30)))) for each in (exact.round(11), exact)
    )
    assert found.objective == pytest.approx(unrounded.objective, abs=1e-10)


def test_a_dent_of_some_hundred_roundings_that_bounds_leave_much_to_gain():
    saddle = 1e6 * np.array([[1, -1 - 6e-14], [-1 - 6e-14, 1]])
    with pytest.raises(NotConvex):
        solve(make_qp(make_lp([], [0, 0], upper=1000), saddle))


@pytest.mark.parametrize("size", [1e18, 2.0**63])
def test_huge_bounds_imply_no_narrow_ones(size):
    """The last two columns are at least the sizes of the first two, and add up to 200 at most."""
    rows = np.vstack((np.kron([[1, -1], [-1, -1]], np.eye(2)), [0, 0, 1, 1]))
    bounds = np.array([np.inf, np.inf, size, size])
    lp = make_lp(rows, np.zeros(4), lower=-bounds, upper=bounds, row_upper=[0, 0, 0, 0, 200])
    with pytest.raises(NotConvex):
        solve(make_qp(lp, np.pad([[2, -2.00001], [-2.00001, 2]], (0, 2))))
