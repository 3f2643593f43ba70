import math
from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.analysis.session import Session
from pyomo_surrogate.core.analysis.slopes import Slopes
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.solve import solve
from tests.lps import INF, make_lp, random_lp, solve_with_highs, wyndor


class CountingSession(Session):
    solves = 0

    def solve(self, lp):
        self.solves += 1
        return super().solve(lp)


def slopes_of(lp, session=None):
    solution = solve(lp)
    return Slopes(lp, Point(solution.x, solution.y), session or Session(Options()))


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


@pytest.mark.parametrize("seed", range(25))
def test_slopes_and_lengths_agree_with_solving_again(seed):
    lp = random_lp(seed, rows=4 + seed % 4, columns=7)
    slopes = slopes_of(lp)
    for direction in (-1, 1):
        for row in range(lp.rows):
            fields = ["row_lower" if slopes.moves_lower(row) else "row_upper"]
            if lp.row_lower[row] == lp.row_upper[row]:
                fields = ["row_lower", "row_upper"]
            assert_true_piece(lp, fields, row, direction, slopes.of_row(row, direction))
        for column in range(lp.columns):
            assert_true_piece(lp, ["cost"], column, direction, slopes.of_cost(column, direction))


def test_a_duplicate_row_is_priced_on_one_side_only():
    slopes = slopes_of(make_lp([[1], [1]], [3], row_lower=2))
    assert slopes.of_row(0, -1) == (0, INF)
    assert slopes.of_row(0, 1) == pytest.approx((3, INF))


def test_the_moving_bound_of_a_range_stops_at_the_other():
    slopes = slopes_of(make_lp([[1]], [2], lower=-INF, row_lower=1, row_upper=4))
    assert slopes.of_row(0, -1) == pytest.approx((2, INF))
    assert slopes.of_row(0, 1) == pytest.approx((2, 3))


def test_a_tiny_value_that_a_big_m_needs_is_not_taken_for_zero():
    lp = make_lp(
        [[1, 0], [1, -1e11]], [1, 1e12], upper=[INF, 1], row_lower=[1, -INF], row_upper=[INF, 0]
    )
    assert slopes_of(lp).of_row(0, -1) == pytest.approx((11, 1))


def test_without_degeneracy_a_side_takes_at_most_one_solve():
    session = CountingSession(Options())
    slopes = slopes_of(wyndor(), session)
    assert slopes.of_row(0, 1) == (0, INF)
    assert session.solves == 0
    assert slopes.of_row(2, 1) == pytest.approx((-1, 6))
    assert slopes.of_cost(0, 1) == pytest.approx((2, 3))
    assert session.solves == 2


def test_nothing_is_claimed_after_the_time_limit():
    assert np.isnan(slopes_of(wyndor(), Session(Options(time_limit=0))).of_row(2, 1)).all()
