"""Rows and reduced costs whose terms are all far below the tolerance, or below their rounding."""

from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.continuous.vertex import small_terms
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.noise import MARGIN
from pyomo_surrogate.core.proof.own_terms import judge_own_terms
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.quadratic_cost import QuadraticCost
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.everyday.draft import Draft
from tests.lps import INF, make_lp


def far_goal(steps, *, sign=1, least=0, cap=1):
    """x[s] ≥ (x[s + 1] + x[0]) / 2 and x[steps] ≥ 0.75, or both with ≤. The best x[0] is 0.75."""
    m, is_first = Draft(), np.arange(steps + 1) == 0
    x = m.columns(steps + 1, sign * is_first, least, np.where(is_first, cap, 1))
    m.at_least(0, (sign, x[:-1]), (-sign / 2, x[1:]), (-sign / 2, x[0]))
    m.at_least(sign * 0.75, (sign, x[-1]))
    return m.lp()


def with_column(lp, cost, curvature=0):
    """One more, which is free and in no row."""
    n, (lower, upper) = lp.columns, lp.bounds
    return lp.with_bounds(
        np.insert(lower, n, -INF),
        np.insert(upper, n, INF),
        matrix=lp.matrix.padded(lp.rows, n + 1),
        cost=np.append(lp.cost, cost),
        quadratic=QuadraticCost(np.append(np.zeros(n), curvature)) if curvature else None,
    )


@pytest.mark.parametrize(("turnover", "most"), [(3.7e8, 0.3), (3.7e9, 0.003)])
def test_a_trace_amount_caps_a_rate(turnover, most):
    matrix, upper = [[1 / turnover, 0, -1], [1, -1, 0]], [1000, 3, most / turnover]
    solution = solve(make_lp(matrix, [-1, 0, 0], upper=upper, row_lower=0, row_upper=0))
    assert solution.objective == pytest.approx(-most, rel=1e-12)


@pytest.mark.parametrize("steps", [30, 45, 200, 600])
@pytest.mark.parametrize(("sign", "least"), [(1, 0), (1, 0.1), (-1, 0)])
def test_a_chain_that_halves_is_followed_to_its_end(steps, sign, least):
    solution = solve(lp := far_goal(steps, sign=sign, least=least))
    assert (solution.status, solution.x[0]) == ("optimal", pytest.approx(0.75, rel=1e-12))
    assert fault_in(lp, solution) is None


@pytest.mark.parametrize(
    "options",
    [
        {"solution": "any"},
        {"solution": "nearest"},
        {"method": "sweep", "solution": "any"},
        {"method": "exact"},
        {"method": "pivot"},
        {"presolve": False},
    ],
    ids=str,
)
@pytest.mark.parametrize("sign", [1, -1])
def test_and_so_under_other_options(options, sign):
    assert solve(far_goal(70, sign=sign), Options(**options)).x[0] == pytest.approx(0.75)


@pytest.mark.parametrize("sign", [1, -1])
def test_and_so_as_a_tie_break(sign):
    lp = far_goal(70, sign=sign)
    assert solve(replace(lp, cost=0 * lp.cost), tie_breaks=[lp.cost]).x[0] == pytest.approx(0.75)


@pytest.mark.parametrize("sign", [1, -1])
def test_beside_a_square_it_is_right_or_unclaimed(sign):
    solution = solve(with_column(far_goal(70, sign=sign), 0, curvature=1))
    assert solution.status == "stalled" or solution.x[0] == pytest.approx(0.75)


@pytest.mark.parametrize("cost", [0, -1], ids=["alone", "beside a ray"])
def test_a_conflict_at_the_end_of_a_chain(cost):
    solution = solve(lp := with_column(far_goal(45, cap=0.5), cost))
    assert (solution.status, fault_in(lp, solution)) == ("infeasible", None)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("heads", [48, 100])
def test_the_wait_for_many_heads_is_finite(heads, sign):
    m, places = Draft(), np.arange(heads + 1)
    wait = m.columns(heads + 1, sign * (places == 0), upper=np.where(places == heads, 0, INF))
    m.at_least(sign, (sign, wait[:-1]), (-sign / 2, wait[1:]), (-sign / 2, wait[0]))
    solution = solve(m.lp())
    assert solution.status == ("optimal" if heads < 53 else "stalled")
    assert heads > 53 or solution.x[0] == 2 ** (heads + 1) - 2


def test_an_unsettled_doubt_leaves_its_point_and_basis(monkeypatch):
    monkeypatch.setattr(small_terms, "LONG_WORK", 0)
    lp, context = far_goal(60), Context.silent(Options(), Budget())
    with np.errstate(all="ignore"):
        assert find_verdict(Verifier(lp), context) is None
    assert context.last.measure()[0].x[0] == 0
    assert np.count_nonzero(context.last.basis == 0) == lp.rows
    solution = solve(lp)
    assert (solution.status, solution.x, solution.trouble[0]) == ("stalled", None, "row")


@pytest.mark.parametrize("curvature", [0, 2])
@pytest.mark.parametrize("rows", ["at_least", "equal"])
@pytest.mark.parametrize("share", [0.5, 0.03])
def test_values_that_decay_past_the_least_float_need_no_long_pivots(
    rows, share, curvature, monkeypatch
):
    monkeypatch.setattr(small_terms, "LONG_WORK", 0)
    m = Draft()
    x = m.columns(2500, 1, lower=np.arange(2500) == 0)
    getattr(m, rows)(0, (1, x[1:]), (-share, x[:-1]))
    solution = solve(with_column(m.lp(), 0, curvature))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(1 / (1 - share)))


def test_values_that_settle_at_a_limit(monkeypatch):
    monkeypatch.setattr(small_terms, "LONG_WORK", 0)
    m = Draft()
    x = m.columns(500, 1, upper=2)
    m.at_least(1, (1, x[1:]), (-0.5, x[:-1]))
    solution = solve(m.lp())
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(996))


def test_traces_that_cannot_be_met_are_infeasible():
    traces = np.array([np.pi, np.e, np.sqrt(2)]) * 1e-13
    rows, upper = [[*traces, -1], [1, 1, 1, 0]], [100, 100, 100, traces[2]]
    lp = make_lp(rows, [1, 1, 1, 0], upper=upper, row_lower=[-INF, 2], row_upper=[0, INF])
    assert solve(lp).status == "infeasible"


@pytest.mark.parametrize(("limit", "is_unmet"), [(0.3 - 0.1 - 0.2, False), (-1e-10, True)])
def test_rounding_in_the_data_can_be_left_aside(limit, is_unmet):
    lp = make_lp([[1, 0], [0, 1]], [0, 0], row_upper=[limit, 5])
    judged = judge_own_terms(lp, Point(np.zeros(2), np.zeros(2)), 1e-8, MARGIN)
    assert judged.unmet.tolist() == [False, False, is_unmet, False]


def test_a_reduced_cost_is_judged_by_its_own_terms():
    lp = make_lp([[1, 1]], [0, 1], row_lower=0)
    judged = judge_own_terms(lp, Point(np.zeros(2), np.array([1e-10])), 1e-8, MARGIN)
    assert judged.unmet.tolist() == [True, False, False]
