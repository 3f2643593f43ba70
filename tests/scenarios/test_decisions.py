"""Fixed variables as columns, and named Expressions as results."""

import logging
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from pyomo_surrogate import ModelError, report, solve_scenarios

CASES = pd.DataFrame(
    {"open[far]": [1, 0, 1, 0], "open[near]": [1, 1, 0, 0], "fee": [10, 20, 30, 40]},
    ["both", "near", "far", "none"],
)


def depots(domain=pyo.NonNegativeReals):
    m = pyo.ConcreteModel()
    m.site, m.fee = pyo.Set(initialize=["near", "far"]), pyo.Param(initialize=5, mutable=True)
    m.open, m.send = pyo.Var(m.site, within=pyo.Binary), pyo.Var(m.site, within=domain)
    m.open.fix(1)
    m.spare, m.aside = pyo.Var(initialize=4), pyo.Var(initialize=3)
    m.aside.fix()
    m.most = pyo.Constraint(m.site, rule=lambda m, s: m.send[s] <= 50 * m.open[s])
    m.serve = pyo.Constraint(expr=m.open["near"] * m.send["near"] + m.send["far"] >= 30.5)
    m.spent = pyo.Expression(m.site, rule=lambda m, s: len(s) * m.send[s] + m.fee * m.open[s])
    m.sent = pyo.Expression(expr=sum(m.send.values()) + m.spare + m.aside)
    m.share = pyo.Expression(expr=m.send["near"] / m.sent)
    m.cost = pyo.Objective(expr=sum(m.spent.values()))
    return m


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
@pytest.mark.parametrize("workers", [0, 2])
def test_each_scenario_is_the_model_with_those_values_fixed(domain, workers):
    m = depots(domain)
    with ThreadPoolExecutor(2) as pool:
        found = solve_scenarios(m, CASES, pool if workers else None, variables=m.open)
    assert [m.open["far"].value, m.open["far"].fixed, m.fee.value] == [1, True, 5]
    assert list(found.expressions) == ["spent[near]", "spent[far]", "sent", "share"]
    assert found.expressions.loc["none"].isna().all()
    for label, case in CASES.head(3).iterrows():
        for name, value in case.items():
            m.find_component(name).value = value
        alone = report(m, pyo.SolverFactory("surrogate").solve(m))
        assert found.summary.loc[label, "objective"] == pytest.approx(alone.summary["objective"])
        expected = alone.expressions["value"].to_dict()
        assert found.expressions.loc[label].to_dict() == pytest.approx(expected)
        assert found.variables.loc[label, "open[far]"] == case["open[far]"]


def test_a_long_table_and_a_variable_that_only_an_expression_has(caplog):
    lines = [("a", "open", "far", 0), ("b", "open", "*", 1), ("b", "aside", None, 10)]
    with caplog.at_level(logging.WARNING):
        found = solve_scenarios(
            depots(), pd.DataFrame(lines, columns=["scenario", "param", "site", "value"])
        )
    assert found.expressions["sent"].tolist() == pytest.approx([37.5, 44.5])
    assert found.variables["aside"].tolist() == [3, 10]
    assert "'aside'" in caplog.text


def test_a_value_outside_the_domain_spoils_only_its_scenario():
    found = solve_scenarios(depots(), pd.DataFrame({"open[far]": [0.5, 2, np.inf, 0]})).summary
    assert found["status"].tolist() == ["error"] * 3 + ["optimal"]
    assert "'open[far]' cannot be 0.5" in found["error"][0]


def test_a_variable_must_be_fixed_but_needs_no_value():
    m = depots()
    m.open["near"].unfix()
    for name in ("send", "open[near]"):
        with pytest.raises(ModelError, match="once it is fixed"):
            solve_scenarios(m, pd.DataFrame({name: [1]}))
    m.open["near"].fix(None)
    found = solve_scenarios(m, pd.DataFrame({"open[near]": [0, 1]}))
    assert found.summary["objective"].tolist() == pytest.approx([96.5, 101.5])
    assert m.open["near"].value is None


def test_expressions_are_in_tables_and_files(tmp_path):
    m = depots()
    found = solve_scenarios(m, CASES)
    assert found.table(m.spent).loc[("near", "near"), "value"] == pytest.approx(142)
    assert found.table(m.share).loc["far", "value"] == 0
    found.to_csv(tmp_path)
    assert pd.read_csv(tmp_path / "expressions.csv", index_col=0).loc["far", "sent"] == 37.5
    assert len(pd.read_csv(tmp_path / "spent.csv")) == 8
