"""A report shows the solve that it was given, whatever has happened to the model since."""

import copy
import pickle
from math import isnan

import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.gdp import Disjunct

from pyomo_surrogate import ModelError, report, solve_scenarios
from tests.plugin.examples import legacy_solver, new_solver, solve

KEEPERS = {
    "itself": lambda results: results,
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda results: pickle.loads(pickle.dumps(results)),
}


def shop():
    """It buys 4, for a bill of 12."""
    m = pyo.ConcreteModel()
    m.price = pyo.Param(initialize=3, mutable=True)
    m.tax = pyo.Param(default=0.5, mutable=True)
    m.buy, m.rent = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, m.price))
    m.rent.fix(2)
    m.idle = pyo.Var(initialize=7)
    m.need = pyo.Constraint(expr=m.buy >= 4)
    m.bill = pyo.Expression(expr=m.price * m.buy)
    m.cost = pyo.Objective(expr=m.bill + m.rent)
    m.gross = pyo.Expression(expr=m.cost * (1 + m.tax) + m.idle)
    return m


def change_all(m):
    m.price, m.tax = 10, 0.25
    m.rent.fix(1)
    m.rent.setlb(1)
    m.bill.expr += 100 * m.buy
    m.cost.expr += m.buy
    m.need.set_value(m.buy >= 5)
    solve(m)


@pytest.mark.parametrize("is_kept_first", [True, False])
@pytest.mark.parametrize("keep", KEEPERS)
@pytest.mark.parametrize("make_solver", [legacy_solver, new_solver])
def test_every_table_is_that_of_the_solve(make_solver, keep, is_kept_first):
    results = make_solver().solve(m := shop())
    before = report(m, results)
    assert before.expressions["value"].to_dict() == {"bill": 12, "gross": 28}
    if is_kept_first:
        results = KEEPERS[keep](results)
    change_all(m)
    after = report(m, KEEPERS[keep](results))
    for table in ("variables", "constraints", "expressions"):
        pd.testing.assert_frame_equal(getattr(after, table), getattr(before, table))
    assert after.summary["objective"] == 14


@pytest.mark.parametrize("keep", KEEPERS)
def test_what_the_solve_did_not_know_is_nan(keep):
    results = solve(m := shop())
    m.later = pyo.Var(within=pyo.Binary)
    m.twice = pyo.Expression(expr=2 * m.bill)
    m.idle.fix(9)
    m.cost.expr += m.later + m.idle
    solve(m)
    found = report(m, KEEPERS[keep](results))
    assert found.variables["value"].dropna().to_dict() == {"buy": 4, "rent": 2}
    assert found.expressions["value"].dropna().to_dict() == {"bill": 12}


@pytest.mark.parametrize("keep", ["deepcopy", "pickle"])
def test_a_copy_of_results_needs_the_components_of_its_solve(keep):
    results = KEEPERS[keep](solve(m := shop()))
    m.del_component(m.need)
    solve(m)
    with pytest.raises(ModelError, match="had 'need'"):
        report(m, results)


def test_a_block_with_params_from_outside():
    m = shop()
    m.part = pyo.Block()
    m.part.paid = pyo.Expression(expr=m.bill * m.tax)
    m.part.need = pyo.Constraint(expr=m.buy >= 6)
    m.part.cost = pyo.Objective(expr=m.part.paid)
    results = solve(m.part)
    m.price, m.tax, m.bill = 1, 1, 0
    assert report(m.part, results).expressions["value"].item() == 9


@pytest.mark.parametrize("kind", [pyo.Block, Disjunct])
def test_data_in_a_deactivated_block(kind):
    m = shop()
    m.data = kind()
    m.data.rate = pyo.Param([1], initialize=2, mutable=True)
    m.data.deactivate()
    m.scaled = pyo.Expression(expr=m.data.rate[1] * m.buy)
    results = solve(m)
    m.data.rate[1] = 5
    assert report(m, results).expressions.loc["scaled", "value"] == 8


@pytest.mark.parametrize("keep", ["itself", "deepcopy"])
def test_a_kernel_model(keep):
    m, rates = pmo.block(), [2]
    m.buy, m.idle, m.price = pmo.variable(lb=4), pmo.variable(value=1), pmo.parameter(3)
    m.rate = pmo.functional_value(lambda: rates[0])
    m.bill = pmo.expression(m.price * m.rate * m.buy + m.idle)
    m.cost = pmo.objective(m.buy)
    results = solve(m)
    m.price.value, rates[0], m.bill.expr = 10, 10, m.buy
    assert report(m, KEEPERS[keep](results)).expressions["value"].item() == 25


def test_a_callback_counts_only_while_the_params_are_unchanged():
    m = shop()
    m.priced = pyo.ExternalFunction(lambda amount: amount * m.price.value)
    m.paid = pyo.Expression(expr=m.priced(m.buy))
    results = solve(m)
    assert report(m, results).expressions.loc["paid", "value"] == 12
    m.price = 10
    assert isnan(report(m, results).expressions.loc["paid", "value"])


def test_scenario_results_keep_their_expressions():
    found = solve_scenarios(m := shop(), pd.DataFrame({"price": [1, 2], "rent": [0, 1]}))
    change_all(m)
    assert found.expressions.to_dict("list") == {"bill": [4, 8], "gross": [13, 20.5]}
    assert found.table("bill")["value"].tolist() == [4, 8]


@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])
def test_another_solvers_optimum_must_still_be_in_the_model(factory):
    results = factory("highs").solve(m := shop())
    assert report(m, results).summary["objective"] == 14
    m.need.set_value(m.buy >= 5)
    factory("highs").solve(m)
    with pytest.raises(ModelError, match="objective of 14, but 'cost' is 17"):
        report(m, results)


def test_a_fixed_factor_has_no_reduced_cost():
    m = shop()
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.share = pyo.Var()
    m.share.fix(0.5)
    m.need.set_value(m.share * m.buy >= 4)
    solver = legacy_solver()
    for _ in range(2):
        costs = report(m, solver.solve(m)).variables["reduced_cost"]
        assert costs.dropna().to_dict() == {"buy": 0, "rent": 1}
        assert isnan(m.rc[m.share])
