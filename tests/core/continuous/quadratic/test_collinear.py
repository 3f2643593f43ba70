"""Least squares whose columns are all but dependent."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from pyomo_surrogate.core.continuous.quadratic.collinear import Axes, as_fitted
from pyomo_surrogate.core.solve import solve
from tests.lps import INF, make_lp
from tests.quadratic.cases import make_qp

YEARS, DAYS = np.arange(1950.0, 2021), np.arange(738000.0, 738365, 7)
SECONDS = np.arange(1.7e9, 1.7e9 + 60)


def wave(times):
    return np.round(100 * np.sin(5 * np.arange(len(times)) / len(times)))


def fit(columns, targets, rows=(), **bounds):
    lp = make_lp(rows, np.zeros(columns.shape[1]), **{"lower": -INF} | bounds)
    return make_qp(lp, sums=columns, shifts=-targets, weights=2)


def least_error(times, degree):
    """By a fit in centred times."""
    curve = np.polynomial.Polynomial.fit(times, wave(times), degree)
    return pytest.approx(((curve(times) - wave(times)) ** 2).sum(), rel=1e-6)


@pytest.mark.parametrize("form", ["plain", "bounded", "with a row", "repeated column"])
@pytest.mark.parametrize(("times", "degree"), [(YEARS, 4), (DAYS, 2), (SECONDS, 1)])
def test_a_trend_over_calendar_time(times, degree, form):
    powers, targets = np.vander(times, degree + 1), wave(times)
    qp = {
        "plain": fit(powers, targets),
        "bounded": fit(powers, targets, lower=-1e19, upper=1e19),
        "with a row": fit(powers, targets, powers[:1], row_upper=1e4),
        "repeated column": fit(np.hstack((powers, powers[:, -1:])), targets),
    }[form]
    found = solve(qp)
    assert (found.status, found.objective) == ("optimal", least_error(times, degree))


def test_a_trend_beside_a_dummy_for_each_of_many_firms():
    firms, times = 300, DAYS[::4]
    dummies = np.repeat(np.eye(firms), len(times), axis=0)
    powers = np.tile(np.vander(times, 3)[:, :2], (firms, 1))
    found = solve(fit(np.hstack((powers, dummies)), np.tile(wave(times), firms)))
    assert (found.status, found.objective / firms) == ("optimal", least_error(times, 2))


def test_a_trend_behind_many_controls_and_dummies():
    firms, times = 200, DAYS[::3]
    dummies = np.repeat(np.eye(firms), len(times), axis=0)
    controls = np.random.default_rng(0).normal(size=(len(dummies), 25))
    targets = np.tile(wave(times), firms) + controls.sum(axis=1)
    dated, centred = (
        np.hstack((controls, dummies, np.tile(np.vander(each, 3)[:, :2], (firms, 1))))
        for each in (times, times - times.mean())
    )
    least = np.linalg.lstsq(centred, targets, rcond=None)[1][0]
    found = solve(fit(dated, targets))
    assert (found.status, found.objective) == ("optimal", pytest.approx(least, rel=1e-6))


def trend_for_each(firms, times):
    """Beside a linear cost on a column of its own."""
    columns = np.kron(np.eye(firms), np.vander(times, 3))
    qp = fit(np.column_stack((columns, np.zeros(len(columns)))), np.tile(wave(times), firms))
    qp.cost[-1], qp.lower[-1] = 1, 0
    return qp


def test_a_trend_for_each_firm():
    found = solve(trend_for_each(120, DAYS[:20]))
    assert (found.status, found.objective / 120) == ("optimal", least_error(DAYS[:20], 2))


def test_trends_of_too_many_firms_claim_nothing():
    assert solve(trend_for_each(500, DAYS[:8])).status == "stalled"


def test_a_trend_beside_a_product_of_other_columns():
    columns, hessian = np.hstack((np.vander(DAYS, 3), np.zeros((len(DAYS), 2)))), np.zeros((5, 5))
    hessian[3:, 3:] = [[2, 1], [1, 2]]
    lp = make_lp([], [0, 0, 0, 1, 0], lower=[-INF, -INF, -INF, 0, 0])
    found = solve(make_qp(lp, hessian, columns, shifts=-wave(DAYS), weights=2))
    assert (found.status, found.objective) == ("optimal", least_error(DAYS, 2))


@pytest.mark.parametrize(("times", "degree"), [(SECONDS, 2), (YEARS, 8)])
def test_powers_that_floats_cannot_tell_apart_claim_nothing(times, degree):
    assert solve(fit(np.vander(times, degree + 1), wave(times))).status == "stalled"


def test_ordinary_columns_need_no_singular_values():
    columns = np.random.default_rng(0).normal(size=(50, 5)) * [1, 1e3, 1e-3, 1e6, 1]
    with patch.object(np.linalg, "svd", side_effect=AssertionError):
        assert solve(fit(columns, wave(columns))).status == "optimal"


def test_a_column_of_powers_is_no_chain_of_duals():
    times, degree = np.arange(100.0), 6
    matrix, sides = np.hstack((np.vander(times, degree + 1), -np.eye(len(times)))), wave(times)
    lp = make_lp(matrix, np.zeros(matrix.shape[1]), lower=-INF)
    curvature = np.diag(np.repeat((0, 2), (degree + 1, len(times))))
    found = solve(make_qp(replace(lp, row_lower=sides, row_upper=sides), curvature))
    assert (found.status, found.objective) == ("optimal", least_error(times, degree))


MONTH = np.arange(738000.0, 738030)


@pytest.mark.parametrize("size", [1e8, 1e12])
def test_bounds_that_are_far_off_hide_no_gain(size):
    found = solve(fit(np.vander(MONTH, 3), 1e-5 * wave(MONTH), lower=-size, upper=size))
    best = np.polynomial.Polynomial.fit(MONTH, 1e-5 * wave(MONTH), 2)
    least = ((best(MONTH) - 1e-5 * wave(MONTH)) ** 2).sum()
    assert (found.status, found.objective) == ("optimal", pytest.approx(least, rel=1e-4))


@pytest.mark.parametrize("form", ["residuals", "sizes of residuals", "multiplied out"])
@pytest.mark.parametrize("count", [12, 30, 100])
@pytest.mark.parametrize(("first", "step"), [(0, 1), (738000, 1), (1.7e9, 60)])
def test_other_ways_to_write_a_fit_are_right_or_claim_nothing(first, step, count, form):
    times = first + step * np.arange(float(count))
    powers, targets, eye = np.vander(times, 3), wave(times), np.eye(count)
    free = {"cost": np.zeros(3 + count), "lower": -INF}
    squares = np.diag(np.r_[0, 0, 0, np.full(count, 2.0)])
    both, limits = np.block([[powers, eye], [-powers, eye]]), np.r_[targets, -targets]
    expanded = make_lp([], -2 * targets @ powers, lower=-INF)
    qp = {
        "residuals": make_qp(
            make_lp(both[:count], **free, row_lower=targets, row_upper=targets), squares
        ),
        "sizes of residuals": make_qp(make_lp(both, **free, row_lower=limits), squares),
        "multiplied out": make_qp(expanded, sums=powers, weights=2),
    }[form]
    found = solve(qp)
    assert found.status == "optimal" or (first and found.status == "stalled")
    if found.status == "optimal":
        # The costs of the last form are rounded, so each is judged by its coefficients.
        errors = make_lp(powers, np.zeros(3)).matrix.residual(targets, found.x[:3].copy())
        assert errors @ errors <= (1 + 1e-6) * least_error(times, 2).expected


@pytest.mark.parametrize(
    ("rows", "residuals", "lower", "is_fit"),
    [(6, 2, 0, False), (6, 6, 0, True), (20, 2, 0, True), (6, 2, -INF, True)],
)
def test_activities_that_a_few_rows_pin_are_no_fit(rows, residuals, lower, is_fit):
    matrix = np.hstack((np.vander(1 + np.arange(rows) / 100, 4), np.eye(rows)[:, :residuals]))
    lp, block = make_lp(matrix, np.zeros(4 + residuals), lower=lower), np.arange(4)
    axes = Axes(block, np.eye(4), block < 3, block, np.ones(4))
    assert len(as_fitted(axes, lp, np.ones(lp.columns, bool)).blurred) == 4 * is_fit
