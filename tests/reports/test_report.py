import gc
import pickle
import weakref
from math import inf, nan

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from models import production
from pyomo_surrogate import ModelError, SurrogateError, report
from tests.reports.examples import kernel_model, new_model, solve, solved_report, wyndor


def assert_rows(frame, expected):
    assert list(frame.index) == list(expected)
    for name, row in expected.items():
        assert frame.loc[name].tolist() == pytest.approx(row, nan_ok=True), name


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_own_results_give_duals_without_a_suffix(sense):
    found = solved_report(wyndor(sense))
    assert list(found.variables) == [
        "component",
        "value",
        "lower",
        "upper",
        "reduced_cost",
        "fixed",
    ]
    assert list(found.constraints) == [
        "component",
        "activity",
        "lower",
        "upper",
        "slack",
        "dual",
        "binding",
    ]
    assert_rows(found.variables, {"x": ["x", 2, 0, inf, 0, False], "y": ["y", 6, 0, inf, 0, False]})
    assert_rows(
        found.constraints,
        {
            "first": ["first", 2, -inf, 4, 2, 0, False],
            "second": ["second", 12, -inf, 12, 0, -1.5 * sense, True],
            "third": ["third", 18, -inf, 18, 0, -sense, True],
        },
    )
    facts = found.summary[["status", "objective", "variables", "constraints", "nonzeros"]]
    assert facts.tolist() == ["optimal", -36 * sense, 2, 3, 4]
    assert found.summary[["primal_error", "dual_error", "gap_error"]].max() <= 1e-8
    assert found.summary["solve_seconds"] > 0


def test_results_of_the_new_interface_need_not_be_loaded():
    model = wyndor()
    results = SolverFactory("surrogate").solve(model, load_solutions=False)
    assert report(model, results).variables["value"].tolist() == [2, 6]
    assert model.x.value is None


@pytest.mark.parametrize("solver", ["highs", "surrogate"])
def test_the_suffixes_give_the_same_tables_as_own_results(solver):
    model = production.build(60)
    own = solved_report(model)
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    solve(model, solver)
    read = report(model)
    pd.testing.assert_frame_equal(read.variables, own.variables, atol=1e-7)
    pd.testing.assert_frame_equal(read.constraints, own.constraints, atol=1e-7)
    assert read.summary["objective"] == pytest.approx(own.summary["objective"])


def test_a_mixed_integer_model_after_another_solver():
    model = wyndor()
    model.x.domain = pyo.NonNegativeIntegers
    model.del_component("dual")
    model.hours = 19
    found = report(model, solve(model, "highs"))
    assert found.summary[["status", "objective"]].tolist() == ["optimal", 36]
    assert found.constraints["slack"].tolist() == [2, 0, 1]
    assert found.constraints["dual"].isna().all()


def test_what_cannot_be_evaluated_is_nan(caplog):
    model = new_model("x", "y", "unset")
    model.x.value, model.y.value = 3, 0
    model.limit = pyo.Param(mutable=True)
    model.unset.setub(model.limit)
    model.rows = pyo.ConstraintList()
    for body in (
        model.x**2,
        pyo.log(model.y),
        1 / model.y,
        (-model.x) ** 0.5,
        model.x + model.unset,
    ):
        model.rows.add(body <= 10)
    model.rows.add(model.x <= model.limit)
    found = report(model)
    assert found.constraints["slack"].tolist() == pytest.approx([1] + [nan] * 5, nan_ok=True)
    assert not found.constraints["binding"].any()
    assert found.variables.loc["unset"].tolist() == pytest.approx(
        ["unset", nan, 0, nan, nan, False], nan_ok=True
    )
    assert found.summary[["status", "objective"]].isna().all()
    assert not caplog.records


def test_unused_and_fixed_variables_and_constants():
    model = new_model("x")
    model.y, model.z = pyo.Var(bounds=(2, 5)), pyo.Var(bounds=(2, 5), initialize=3)
    model.held = pyo.Var(bounds=(0, 9))
    model.held.fix(2)
    model.floor = pyo.Constraint(expr=model.x + 0 * model.y + model.held + 4 >= 7)
    model.cost = pyo.Objective(expr=model.x)
    for found in (solved_report(model), report(model)):
        assert found.variables.loc["z", "value"] == 3
        assert found.variables.loc["held", ["value", "lower", "upper", "fixed"]].tolist() == [
            2,
            0,
            9,
            True,
        ]
        assert found.constraints.loc["floor", ["activity", "lower", "binding"]].tolist() == [
            7,
            7,
            True,
        ]


def test_a_row_of_small_numbers_is_not_binding_for_being_small():
    model = wyndor()
    model.tiny = pyo.Constraint(expr=1e-9 * model.x <= 4e-9)
    for found in (solved_report(model), report(model)):
        assert found.constraints["binding"].tolist() == [False, True, True, False]


def test_results_and_reports_keep_their_own_solve():
    model = wyndor()
    results = solve(model)
    before = report(model, results)
    model.hours = 21
    model.first.deactivate()
    model.del_component("second")
    model.later = pyo.Constraint(expr=model.y <= 1)
    solve(model)
    for found in (before, report(model, results)):
        assert found.variables["value"].tolist() == [2, 6]
        assert sorted(found.constraints["upper"]) == [4, 12, 18]
    assert list(report(model).constraints.index) == ["third", "later"]


def test_an_infeasible_solve_shows_no_stale_values():
    model = wyndor()
    solve(model)
    model.hours = -1
    found = solved_report(model)
    assert found.summary["status"] == "infeasible"
    assert np.isnan(found.summary["objective"])
    assert found.variables["value"].isna().all()
    assert not found.constraints["binding"].any()


def test_names_are_those_of_pyomo():
    model = pyo.ConcreteModel()
    keys = ["plain", "a b", "a,b", "1", 1, 2.5, "it's", "", "|x", None, pd.Timestamp("2030-01-01")]
    model.block = pyo.Block(["a.b", 3])
    for block in model.block.values():
        block.add_component("odd.name", pyo.Var(keys, [1, "x[0]"]))
        block.single = pyo.Var(keys[:9])
    model.alias = pyo.Reference(model.block[:].single[1])
    variables = list(model.component_data_objects(pyo.Var))
    found = report(model).variables
    assert sorted(found.index) == sorted(each.name for each in variables)
    assert found.loc["block[3].single[plain]", "component"] == "block[3].single"


def test_a_kernel_model():
    model = kernel_model()
    for found in (solved_report(model), report(model)):
        assert list(found.variables.index) == [x.name for x in model.units[0].x.values()]
        assert found.table(model.units[0].x)["value"].to_dict() == {("a", 1): 1, ("b", 2): 2}
        assert found.table(model.floor)["binding"].to_dict() == {0: True, 1: True}
        assert found.summary["objective"] == 3


def test_a_block_reports_its_own_part():
    model = wyndor()
    model.part = pyo.Block()
    model.part.z = pyo.Var()
    model.part.link = pyo.Constraint(expr=model.part.z == model.x)
    found = report(model.part, solve(model))
    assert found.variables["value"].to_dict() == {"part.z": 2}
    assert list(found.constraints.index) == ["part.link"]


def test_an_empty_model():
    model = pyo.ConcreteModel()
    model.cost = pyo.Objective(expr=3)
    for found in (solved_report(model), report(model)):
        assert found.summary["objective"] == 3
        assert found.variables.empty
        assert "Constraints: none" in str(found)


def test_a_report_outlives_its_model_and_can_be_pickled():
    model = production.build(30)
    found, alive = solved_report(model), weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(found)).table("make"), found.table("make")
    )


def test_wrong_arguments_are_refused():
    model = wyndor()
    results = solve(model)
    with pytest.raises(ModelError, match="another model"):
        report(model.clone(), results)
    with pytest.raises(ModelError, match="needs a Pyomo model or a single block first"):
        report(results, model)
    with pytest.raises(ModelError, match="abstract"):
        report(pyo.AbstractModel())
    with pytest.raises(SurrogateError, match=r"what a solver's solve\(\) returned"):
        report(model, pyo.SolverFactory("surrogate"))
