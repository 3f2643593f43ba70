import numpy as np
import pytest

from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import solve
from pyomo_surrogate.core.transforms.moderation import moderated
from tests.audit import fault_in
from tests.lps import INF, make_lp, wyndor

NO_STAND_INS = {
    "ordinary": wyndor(),
    "no gap between the bounds": make_lp([[1, 1, 1]], [1] * 3, upper=[1e3, 1e6, 1e9]),
    "a capacity that a demand needs": make_lp([[1, 1]], [1, 1], upper=[5, 3e12], row_lower=1e12),
    "timestamps": make_lp([[1, -1]], [1, 0], lower=1.7e12, upper=1.8e12, row_upper=60),
    "a row in a small unit": make_lp([[1e10, 2e10]], [-1, -1], upper=5, row_upper=1e11),
    "costs in a small unit": make_lp([[1, 1, 1]], [0, 2e12, 3e12], row_lower=1),
    "no gap between the costs": make_lp([[1, 1, 1]], [10, 1e5, 1e9], row_lower=1),
}


@pytest.mark.parametrize("name", NO_STAND_INS)
def test_real_data_are_left_alone(name):
    assert moderated(NO_STAND_INS[name]) is NO_STAND_INS[name]


def test_far_bounds_go_and_the_others_stay():
    bounds = {"lower": [0, -1e12], "upper": [1e15, 100], "row_lower": 40, "row_upper": 1e13}
    lp = make_lp([[1, 1]], [1, 2], **bounds)
    lower, upper = moderated(lp).bounds
    assert (lower.tolist(), upper.tolist()) == ([0, -INF, 40], [INF, 100, INF])
    assert lp.upper[0] == 1e15


def test_huge_costs_come_closer_and_keep_their_order_and_ratios():
    cost = np.array([0, 2, -7, 1e13, -3e13, 5e19])
    closer = moderated(make_lp([np.ones(6)], cost, upper=1)).cost
    assert closer[:3].tolist() == [0, 2, -7]
    assert np.array_equal(np.argsort(closer), np.argsort(cost))
    assert closer[4] == pytest.approx(-3 * closer[3])
    assert 1e3 < closer[3] / 7 < 1e6
    assert 1e3 < closer[5] / closer[3] < 1e6


# The moderate LP has another answer than each of these.
TAKEN_AT_THEIR_WORD = {
    "a far bound stops a ray": (
        make_lp([[1, -1], [1, -2]], [-2, 1], upper=[1e12, INF], row_upper=[5, 3]),
        [1e12, 1e12 - 5],
    ),
    "a far bound is crossed": (
        make_lp([[1, -1e9, 1], [0, 1, 1]], [-1, 1, 1], upper=[1e8, 5, 5], row_upper=[0, 4]),
        [1e8, 0.1, 0],
    ),
    "a huge cost is worse than a long way round": (
        make_lp([[1, 1e-9], [1, 1]], [1e15, 2], row_lower=[1, 1]),
        [0, 1e9],
    ),
}


@pytest.mark.parametrize("solution", ["auto", "any"])
@pytest.mark.parametrize("name", TAKEN_AT_THEIR_WORD)
def test_the_answer_is_that_of_the_lp_as_given(name, solution):
    lp, x = TAKEN_AT_THEIR_WORD[name]
    assert moderated(lp) is not lp
    found = solve(lp, Options(solution=solution))
    assert found.x == pytest.approx(x, rel=1e-13, abs=1e-12)
    assert fault_in(lp, found) is None


def test_a_far_bound_can_make_an_lp_infeasible():
    lp = make_lp([[1, -1e9], [1, 1]], [1, 1], lower=[0, 2], upper=[1e8, 5], row_lower=[0, 1])
    assert moderated(lp) is not lp
    found = solve(lp)
    assert (found.status, fault_in(lp, found)) == ("infeasible", None)
