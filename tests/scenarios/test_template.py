"""Whatever the Params can reach is read anew for each scenario."""

import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

from pyomo_surrogate import ModelError, solve_scenarios


def objectives(model, **columns):
    return solve_scenarios(model, pd.DataFrame(columns)).summary["objective"].tolist()


def capped():
    m = pyo.ConcreteModel()
    m.p = pyo.Param(mutable=True, initialize=1)
    m.x = pyo.Var(bounds=(0, 1000))
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    return m


def test_a_bound_too_deep_for_recursion():
    m, cap = capped(), 1
    for _ in range(300):
        cap = cap * m.p
    m.x.setub(cap)
    assert objectives(m, p=[1, 1.01, 0.99]) == pytest.approx([1, 1.01**300, 0.99**300])


@pytest.mark.parametrize("place", ["bound", "row", "cost"])
@pytest.mark.parametrize("through", ["function", "expression"])
def test_a_kernel_parameter_behind_another_component(through, place, caplog):
    m = pmo.block()
    m.p = pmo.parameter()
    if through == "function":
        m.twice = pmo.functional_value(lambda: 2 * m.p.value)
    else:
        m.twice = pmo.data_expression(2 * m.p)
    m.x = pmo.variable(lb=0, ub=m.twice if place == "bound" else None)
    if place != "bound":
        m.limit = pmo.constraint(m.x <= (m.twice if place == "row" else 1))
    m.gain = pmo.objective(m.twice * m.x if place == "cost" else m.x, sense=pmo.maximize)
    assert objectives(m, p=[1, 2, 3]) == [2, 4, 6]
    assert not caplog.text


def test_a_param_that_an_external_function_reads():
    m = capped()
    m.scaled = pyo.ExternalFunction(lambda factor: factor * m.p.value)
    m.limit = pyo.Constraint(expr=m.x <= m.scaled(3))
    assert objectives(m, p=[1, 2]) == [3, 6]


def test_a_param_picked_by_a_fixed_variable():
    m = capped()
    m.cap = pyo.Param([1, 2], mutable=True, initialize=5)
    m.pick = pyo.Var(within=pyo.Integers)
    m.pick.fix(2)
    m.limit = pyo.Constraint(expr=m.x <= m.cap[m.pick])
    assert objectives(m, **{"cap[2]": [7, 8]}) == [7, 8]


@pytest.mark.parametrize("place", ["row", "cost"])
def test_a_domain_with_gaps_spoils_only_the_scenarios_that_use_it(place):
    m = capped()
    m.on = pyo.Var(within=[0, 1, 3])
    m.limit = pyo.Constraint(expr=m.x + (m.p if place == "row" else m.p - m.p) * m.on <= 4)
    if place == "cost":
        m.gain.set_value(m.x + m.p * m.on)
    scenarios = pd.DataFrame({"p": [0, 1]})
    with pytest.raises(ModelError, match="'on'"):
        solve_scenarios(m, scenarios)
    m.p = 0
    found = solve_scenarios(m, scenarios)
    assert found.summary["objective"][0] == 4
    assert "'on'" in found.summary["error"][1]
    assert found.variables["on"].isna().all()
