import pickle

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_surrogate import report
from tests.reports.examples import new_model, wyndor

COLUMNS = ["component", "kind", "status"]


@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])
@pytest.mark.parametrize("is_pickled", [False, True])
def test_each_variable_and_constraint_has_its_place(factory, is_pickled):
    m = wyndor()
    m.idle, m.spare = pyo.Var(bounds=(1, 2)), pyo.Var()
    m.first.set_value(m.x + m.idle <= 9)
    m.profit.expr -= m.idle
    results = factory("surrogate").solve(m)
    found = report(m, pickle.loads(pickle.dumps(results)) if is_pickled else results)
    assert found.summary["corner"] is True
    assert found.summary.index[-1] == "corner"
    assert (found.basis.index.name, list(found.basis)) == ("name", COLUMNS)
    assert found.basis["kind"].tolist() == ["variable"] * 4 + ["constraint"] * 3
    assert found.basis["status"].to_dict() == {
        **{"x": "basic", "y": "basic", "idle": "lower", "spare": "unused"},
        **{"first": "basic", "second": "upper", "third": "upper"},
    }


def test_a_free_variable_that_nothing_holds_is_between_its_bounds():
    m = new_model("a", "b", within=pyo.Reals)
    m.total = pyo.Constraint(expr=m.a + m.b >= 1)
    m.cost = pyo.Objective(expr=m.a + m.b)
    found = report(m, pyo.SolverFactory("surrogate").solve(m))
    assert sorted(found.basis["status"]) == ["basic", "between", "lower"]


def test_without_a_corner_the_table_is_empty():
    m = new_model("a", "b")
    m.total = pyo.Constraint(expr=m.a + m.b >= 1)
    m.cost = pyo.Objective(expr=m.a + m.b)
    solver = pyo.SolverFactory("surrogate")
    between = report(m, solver.solve(m, solution="nearest"))
    assert between.variables["value"].tolist() == pytest.approx([0.5, 0.5])
    m.never = pyo.Constraint(expr=m.a <= -1)
    infeasible = report(m, solver.solve(m, load_solutions=False))
    assert between.summary["corner"] is infeasible.summary["corner"] is False
    assert report(m).summary.isna()["corner"]
    for found in (between, infeasible, report(m)):
        assert (len(found.basis), list(found.basis)) == (0, COLUMNS)
