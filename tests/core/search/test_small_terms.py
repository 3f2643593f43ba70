"""Rows and reduced costs whose terms are all far below the tolerance."""

import numpy as np
import pytest

from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.own_terms import judge_own_terms
from pyomo_surrogate.core.search import small_terms
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.lps import make_lp


def far_goal(steps):
    """x[s] ≥ (x[s + 1] + x[0]) / 2 and x[steps] ≥ 0.75, so the least x[0] is 0.75."""
    matrix = np.eye(steps + 1) - 0.5 * np.eye(steps + 1, k=1)
    matrix[:-1, 0] -= 0.5
    return make_lp(matrix, np.eye(steps + 1)[0], upper=1, row_lower=0.75 * np.eye(steps + 1)[-1])


@pytest.mark.parametrize(("turnover", "most"), [(3.7e8, 0.3), (3.7e9, 0.003)])
def test_a_trace_amount_caps_a_rate(turnover, most):
    matrix, upper = [[1 / turnover, 0, -1], [1, -1, 0]], [1000, 3, most / turnover]
    solution = solve(make_lp(matrix, [-1, 0, 0], upper=upper, row_lower=0, row_upper=0))
    assert (solution.objective, solution.trouble) == (pytest.approx(-most, rel=1e-12), None)


@pytest.mark.parametrize("steps", [30, 40])
def test_a_chain_that_halves_is_followed_to_its_end(steps):
    solution = solve(far_goal(steps))
    assert (solution.objective, solution.trouble) == (pytest.approx(0.75), None)


def test_where_no_pivot_helps_the_optimum_stands_and_names_the_row(monkeypatch):
    monkeypatch.setattr(small_terms, "MOST_ROUNDS", 0)
    solution = solve(far_goal(40))
    assert (solution.status, solution.objective, solution.trouble[0]) == ("optimal", 0, "row")
    assert fault_in(far_goal(40), solution) is None


@pytest.mark.parametrize(("limit", "is_unmet"), [(0.3 - 0.1 - 0.2, False), (-1e-10, True)])
def test_rounding_in_the_data_stays_excused(limit, is_unmet):
    lp = make_lp([[1, 0], [0, 1]], [0, 0], row_upper=[limit, 5])
    judged = judge_own_terms(lp, Point(np.zeros(2), np.zeros(2)), 1e-8)
    assert judged.unmet.tolist() == [False, False, is_unmet, False]


def test_a_reduced_cost_is_judged_by_its_own_terms():
    lp = make_lp([[1, 1]], [0, 1], row_lower=0)
    judged = judge_own_terms(lp, Point(np.zeros(2), np.array([1e-10])), 1e-8)
    assert (judged.unmet.tolist(), judged.worst_variable) == ([True, False, False], 0)
