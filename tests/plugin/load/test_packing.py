"""Results that were pickled, as those of a worker are, still tell of their solve."""

import pickle

import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

from pyomo_surrogate import ModelError, SurrogateError, report
from pyomo_surrogate.plugin.load import packing
from pyomo_surrogate.plugin.load.record import record_of
from tests.plugin.examples import legacy_solver, new_solver, solve, wyndor


def sent(thing):
    return pickle.loads(pickle.dumps(thing))


def plant():
    m = wyndor()
    m.del_component("dual")
    return m


def kernel_plant():
    m = pmo.block()
    m.x = pmo.variable_dict({key: pmo.variable(lb=0, ub=4) for key in (1, 2)})
    m.third = pmo.constraint(3 * m.x[1] + m.x[2] <= 7)
    m.profit = pmo.objective(3 * m.x[1] + 2 * m.x[2], sense=pmo.maximize)
    return m


@pytest.mark.parametrize(
    ("build", "make_solver"),
    [(plant, legacy_solver), (plant, new_solver), (kernel_plant, legacy_solver)],
)
def test_the_report_is_the_same_after_pickling(build, make_solver):
    results = make_solver().solve(m := build())
    before, after = report(m, results), report(*sent(sent((m, results))))
    assert after.constraints.loc["third", "dual"] == 1
    pd.testing.assert_frame_equal(after.constraints, before.constraints)
    pd.testing.assert_frame_equal(after.variables, before.variables)
    pd.testing.assert_series_equal(after.summary, before.summary)


def test_results_travel_without_their_model():
    m = plant()
    m.unpicklable = pyo.Constraint(rule=lambda m: m.x <= 9)
    results = sent(solve(m))
    with pytest.raises(ModelError, match="had 'unpicklable', which model"):
        report(plant(), results)
    home = plant()
    home.unpicklable = pyo.Constraint(expr=home.x <= 9)
    found = report(home, results)
    assert (found.variables.loc["y", "value"], found.constraints.loc["second", "dual"]) == (6, 1.5)


def test_the_results_of_a_block_with_variables_from_outside():
    m = plant()
    m.part = pyo.Block()
    m.part.need = pyo.Constraint(expr=m.x >= 1)
    m.part.cost = pyo.Objective(expr=7 * m.x)
    twin, results = sent((m, solve(m.part)))
    assert report(twin.part, results).constraints["dual"].tolist() == [7]


def test_kernel_keys_that_print_alike():
    m = kernel_plant()
    m.x["1"] = pmo.variable(lb=0)
    m.third.body += m.x["1"]
    twin, results = sent((m, solve(m)))
    variables = record_of(results, twin).extraction.variables
    assert [variable.storage_key for variable in variables] == [1, 2, "1"]


def test_the_new_interface_after_pickling():
    solver = new_solver(method="newton")
    m, results, solver = sent((m := plant(), solver.solve(m), solver))
    assert results.solution_loader.get_duals()[m.second] == 1.5
    assert solver.solve(m).solver_config.method == "newton"


def test_another_release_refuses_the_record(monkeypatch):
    results = sent(solve(m := plant()))
    assert record_of(results, m) is not None
    monkeypatch.setattr(packing, "__version__", "9.0.0")
    with pytest.raises(SurrogateError, match="were pickled by release"):
        report(m, results)


def test_a_kernel_block_loads_from_results_that_it_has_loaded_already():
    m = kernel_plant()
    m.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    for block, results in (pair := (m, solve(m)), sent(pair)):
        block.x[1].value = None
        block.dual.clear()
        block.load_solution(results.solution[0])
        assert (block.x[1].value, block.dual[block.third]) == (1, 1)
