"""A huge penalty on a continuous shortfall takes no digits from the costs beside it."""

import sys

import pandas as pd
import pyomo.environ as pyo
import pytest

from pyomo_surrogate import ModelError, relax, report, sensitivity, solve_scenarios
from pyomo_surrogate.model.extract import extract
from tests.plugin.examples import solve, status_of

MS = [1e6, 1e10, 1e15, sys.maxsize]
DEMAND = (10.1, 7.3)
FREIGHT = {(0, 0): 1.01, (0, 1): 1.02, (1, 0): 1.06, (1, 1): 1.04}
# The first plant serves the first market, and the other gets the 1.9 that is left of its 12.
PLAN, COST = [10.1, 1.9, 0, 5.4], 1.01 * 10.1 + 1.02 * 1.9 + 1.04 * 5.4


def shortfall(m, j):
    return DEMAND[j] - m.x[0, j] - m.x[1, j]


def in_a_variable(m):
    m.short = pyo.Var([0, 1])
    m.define = pyo.Constraint([0, 1], rule=lambda m, j: m.short[j] == shortfall(m, j))
    return m.big * sum(m.short.values())


def with_a_fixed_share(m):
    m.share = pyo.Var(initialize=0.5)
    m.share.fix()
    return sum(m.big * (2 * DEMAND[j] * m.share - m.x[0, j] - m.x[1, j]) for j in (0, 1))


def named(m):
    m.short = pyo.Expression([0, 1], rule=shortfall)
    return sum(m.short.values()) * m.big


SPELLINGS = [
    lambda m: m.big * shortfall(m, 0) + m.big * shortfall(m, 1),
    lambda m: m.big * (shortfall(m, 0) + shortfall(m, 1)),
    lambda m: m.big * (0.7 * shortfall(m, 0) + 2.3 * shortfall(m, 1)),
    lambda m: sum(m.big * DEMAND[j] - m.big * m.x[0, j] - m.big * m.x[1, j] for j in (0, 1)),
    in_a_variable,
    with_a_fixed_share,
    named,
]


def transport(big, penalty=SPELLINGS[0], kind="lp"):
    """The other kinds add 3 to the optimum."""
    m = pyo.ConcreteModel()
    m.x, m.big = pyo.Var(list(FREIGHT), bounds=(0, None)), pyo.Param(initialize=big, mutable=True)
    is_open, more = 1, 0
    if kind == "integer":
        m.open = is_open = pyo.Var(within=pyo.Binary)
        more = 3 * m.open
    elif kind == "quadratic":
        more = 3 + (m.x[1, 1] - 5.4) ** 2
    m.supply = pyo.Constraint([0, 1], rule=lambda m, i: m.x[i, 0] + m.x[i, 1] <= 12 * is_open)
    m.demand = pyo.Constraint([0, 1], rule=lambda m, j: m.x[0, j] + m.x[1, j] <= DEMAND[j])
    m.cost = pyo.Objective(expr=pyo.sum_product(FREIGHT, m.x, index=FREIGHT) + more + penalty(m))
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m


def assert_optimum(m, results, objective):
    assert status_of(results) == "optimal"
    assert results.problem.upper_bound == pytest.approx(objective, rel=1e-8)
    assert [m.x[route].value for route in FREIGHT] == pytest.approx(PLAN, abs=1e-6)


@pytest.mark.parametrize("big", MS)
@pytest.mark.parametrize("kind", ["lp", "integer", "quadratic"])
@pytest.mark.parametrize("penalty", SPELLINGS)
def test_the_costs_decide_among_plans_that_pay_nothing(penalty, kind, big):
    m = transport(big, penalty, kind)
    assert_optimum(m, solve(m), COST + 3 * (kind != "lp"))


@pytest.mark.parametrize("big", MS)
@pytest.mark.parametrize("kind", ["lp", "integer"])
@pytest.mark.parametrize("penalty", SPELLINGS[:2])
def test_in_a_constraint_that_defines_the_cost(penalty, kind, big):
    m = transport(big, penalty, kind)
    m.total = pyo.Var()
    m.define = pyo.Constraint(expr=m.total == m.cost.expr)
    m.cost.expr = m.total
    assert_optimum(m, solve(m), COST + 3 * (kind != "lp"))


@pytest.mark.parametrize("big", MS)
def test_a_paid_penalty_counts_in_full(big):
    m = transport(big)
    m.x[1, 0].setub(0)
    m.x[1, 1].setub(1)
    assert solve(m).problem.upper_bound == pytest.approx(4.4 * big + 13.179, rel=1e-12)


@pytest.mark.parametrize("kind", ["lp", "integer"])
def test_prices_and_basis_are_those_of_the_model(kind):
    m, solver = transport(1e15, kind=kind), pyo.SolverFactory("surrogate")
    for _ in range(2):
        results = solver.solve(m)
        assert (m.dual[m.supply[0]], m.rc[m.x[1, 0]]) == pytest.approx((-0.02, 0.03))
        assert m.dual[m.demand[0]] == pytest.approx(-1e15)
    assert report(m, results).summary["corner"]


def test_the_nearest_plan_is_measured_in_the_models_variables():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 6), initialize={0: 4, 1: 1})
    m.supply = pyo.Constraint(expr=m.x[0] + m.x[1] <= 7)
    m.cost = pyo.Objective(expr=sum(1.01 * x + 1e12 * (6 - x) for x in m.x.values()))
    solve(m, solution="nearest")
    assert (m.x[0].value, m.x[1].value) == pytest.approx((5, 2))


@pytest.mark.parametrize("big", MS)
@pytest.mark.parametrize("kind", ["lp", "integer", "quadratic"])
def test_the_nearest_plan_is_an_optimum(kind, big):
    m = transport(big, SPELLINGS[1], kind)
    assert_optimum(m, solve(m, solution="nearest"), COST + 3 * (kind != "lp"))


def test_a_tie_break_may_trade_a_fixed_charge_for_many_small_costs():
    m = pyo.ConcreteModel()
    m.buy, m.rent = pyo.Var([0, 1], within=pyo.Binary), pyo.Var(bounds=(0, None))
    bought = m.buy[0] + m.buy[1]
    m.need = pyo.Constraint(expr=m.rent + 1e5 * bought >= 1e5)
    m.cost = pyo.Objective(expr=1e6 * bought + 10 * m.rent)
    for entry, rent in ((bought, 1e5), (m.rent, 0)):
        solve(m, tie_break=[entry])
        assert m.rent.value == pytest.approx(rent)


def test_large_costs_beside_a_constant_are_no_penalty():
    m = pyo.ConcreteModel()
    m.size, m.output = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(2, None))
    m.room = pyo.Constraint(expr=m.output <= m.size)
    m.cost = pyo.Objective(expr=1e9 * m.size + 0.05 * m.output + 3e9)
    assert extract(m).lp.penalties is None


def test_a_tie_break_with_a_variable_of_its_own_keeps_the_costs():
    m = transport(1e15)
    m.spare = pyo.Var(bounds=(1, 2))
    assert_optimum(m, solve(m, tie_break=[m.spare + m.x[0, 0]]), COST)


def test_scenarios_may_change_the_weight():
    m = transport(1.0)
    results = solve_scenarios(m, pd.DataFrame({"big": [1e3, 1e15, 1e12]}))
    assert results.summary["objective"].tolist() == pytest.approx([COST] * 3)


def test_the_best_of_equal_repairs_goes_by_the_costs():
    m = transport(1e15)
    m.caps = pyo.Constraint([0, 1], rule=lambda m, i: m.x[i, 0] <= 5)
    m.served = pyo.Constraint(expr=m.x[0, 0] + m.x[1, 0] >= DEMAND[0])
    assert relax(m, [m.caps]).index.tolist() == ["caps[0]"]


def test_sensitivity_refuses_what_it_would_round_away():
    assert sensitivity(m := transport(1e9), [m.supply[0]]).iloc[0, 0] == pytest.approx(-0.02, 1e-4)
    with pytest.raises(ModelError, match="In 'cost', a huge weight"):
        sensitivity(transport(1e15))


@pytest.mark.parametrize("centre", [1e3, 1e5, 1e8])
def test_squares_far_from_zero_keep_their_value(centre):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1])
    m.apart = pyo.Constraint(expr=m.x[0] + 1.25 <= m.x[1])
    m.cost = pyo.Objective(expr=sum((x - centre - 0.1) ** 2 for x in m.x.values()))
    assert solve(m).problem.upper_bound == pytest.approx(2 * 0.625**2)
