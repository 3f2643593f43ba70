"""Least squares whose columns are all but dependent."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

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
