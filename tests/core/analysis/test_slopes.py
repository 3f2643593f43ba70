import math
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from pyomo_surrogate.core.analysis.sensitivity.slopes import Slopes
from pyomo_surrogate.core.continuous.context import Unsettled
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Position
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve
from tests.lps import INF, make_lp, random_lp, solve_with_highs, wyndor

LOWER, UPPER = Position.LOWER, Position.UPPER


def slopes_of(lp, budget=None):
    options = Options(solution="vertex")
    return Slopes(lp, solve(lp, options).basis, options, budget or Budget())


def degenerate_lp(seed, rows, columns):
    """Small whole numbers, with far more tight bounds and absent prices than a corner needs."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-1, 3, (rows, columns)) * (rng.random((rows, columns)) < 4 / columns)
    x = rng.integers(0, 3, columns)
    values = np.concatenate((x, matrix @ x))
    below, above = rng.choice([0, 0, 1, INF, INF], (2, len(values)))
    prices = rng.choice([0, 0, 1, 2], (2, len(values))) * [below == 0, above == 0]
    prices = prices[0] - prices[1]
    cost = prices[:columns] + matrix.T @ prices[columns:]
    lower, upper = values - below, values + above
    n = columns
    bounds = {
        "lower": lower[:n],
        "upper": upper[:n],
        "row_lower": lower[n:],
        "row_upper": upper[n:],
    }
    return make_lp(matrix, cost, **bounds)


def pieces(lp, slopes):
    """For each datum and direction: the fields and the place that move, and the answer."""
    lower, upper = lp.bounds
    for direction in (-1, 1):
        for k in range(lp.columns + lp.rows):
            prefix, place = ("", k) if k < lp.columns else ("row_", k - lp.columns)
            if k < lp.columns:
                yield ["cost"], k, direction, slopes.of_cost(k, direction)
            if lower[k] == upper[k]:
                fields = [prefix + "lower", prefix + "upper"]
                yield fields, place, direction, slopes.of_bound(k, LOWER, direction)
                continue
            for side, bound in ((LOWER, lower[k]), (UPPER, upper[k])):
                if math.isfinite(bound):
                    fields = [prefix + side.name.lower()]
                    yield fields, place, direction, slopes.of_bound(k, side, direction)


def moved(lp, fields, place, change):
    step = change * (np.arange(len(getattr(lp, fields[0]))) == place)
    return replace(lp, **{field: getattr(lp, field) + step for field in fields})


def assert_true_piece(lp, fields, place, direction, piece):
    """HiGHS must find the line inside the interval, and leave it just outside."""
    base = solve_with_highs(lp)[1]

    def is_on_line(distance):
        status, objective = solve_with_highs(moved(lp, fields, place, direction * distance))
        expected = base + piece.slope * direction * distance
        return status == "optimal" and abs(objective - expected) < 1e-7 * (1 + abs(expected))

    if math.isinf(piece.slope):
        status, _ = solve_with_highs(moved(lp, fields, place, direction * 1e-3))
        is_cost = fields == ["cost"]
        assert status == ("unbounded" if is_cost else "infeasible")
        assert piece == (direction * (-INF if is_cost else INF), 0)
    elif math.isinf(piece.length):
        assert is_on_line(1)
        assert is_on_line(1e4)
    else:
        assert piece.length > 0
        assert is_on_line(piece.length / 2)
        assert is_on_line(piece.length)
        assert not is_on_line(piece.length * 1.01 + 0.01)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("build", [random_lp, degenerate_lp])
def test_slopes_and_lengths_agree_with_solving_again(build, seed):
    lp = build(seed, rows=4 + seed % 4, columns=7)
    for piece in pieces(lp, slopes_of(lp)):
        assert_true_piece(lp, *piece)


def test_the_figures_depend_on_no_basis():
    different = 0
    for seed in range(20):
        lp = degenerate_lp(seed, rows=60, columns=80)
        bases = [solve(lp, Options(each, solution="vertex")).basis for each in ("newton", "pivot")]
        different += (bases[0] != bases[1]).any()
        first, second = (
            [piece for *_, piece in pieces(lp, Slopes(lp, basis, Options(), Budget()))]
            for basis in bases
        )
        np.testing.assert_allclose(first, second, rtol=1e-9, atol=1e-11, equal_nan=False)
    assert different >= 10


def test_a_duplicate_row_is_priced_on_one_side_only():
    slopes = slopes_of(make_lp([[1], [1]], [3], row_lower=2))
    for row in (1, 2):
        assert slopes.of_bound(row, LOWER, -1) == (0, INF)
        assert slopes.of_bound(row, LOWER, 1) == pytest.approx((3, INF))


def test_the_moving_bound_of_a_range_stops_at_the_other():
    slopes = slopes_of(make_lp([[1]], [2], lower=-INF, row_lower=1, row_upper=4))
    assert slopes.of_bound(1, LOWER, -1) == pytest.approx((2, INF))
    assert slopes.of_bound(1, LOWER, 1) == pytest.approx((2, 3))
    assert slopes.of_bound(1, UPPER, -1) == pytest.approx((0, 3))


def test_a_tiny_value_that_a_big_m_needs_is_not_taken_for_zero():
    lp = make_lp(
        [[1, 0], [1, -1e11]], [1, 1e12], upper=[INF, 1], row_lower=[1, -INF], row_upper=[INF, 0]
    )
    assert slopes_of(lp).of_bound(2, LOWER, -1) == pytest.approx((11, 1))


def test_a_kink_that_rounding_has_blurred_is_still_one():
    lp = make_lp([[1, 1, 1]], [1, 2, 5], upper=[0.1, 0.2, 1], row_lower=0.3, row_upper=0.3)
    slopes = slopes_of(lp)
    assert slopes.of_bound(3, LOWER, -1) == pytest.approx((2, 0.2))
    assert slopes.of_bound(3, LOWER, 1) == pytest.approx((5, 1))


def test_nothing_is_claimed_after_the_time_limit():
    slopes = slopes_of(wyndor(), budget := Budget())
    assert slopes.of_bound(4, UPPER, 1) == pytest.approx((-1, 6))
    budget.deadline = 0
    assert np.isnan([slopes.of_bound(4, UPPER, 1), slopes.of_cost(0, 1)]).all()


def test_a_corner_that_stays_in_doubt_has_unknown_slopes():
    with patch(
        "pyomo_surrogate.core.analysis.sensitivity.slopes.vertex_from_basis", side_effect=Unsettled
    ):
        slopes = slopes_of(wyndor())
    assert math.isnan(slopes.of_cost(0, 1).slope)
