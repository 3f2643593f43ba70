"""Slight conflicts, integers fixed at noise, and solves that load nothing."""

import re

import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import NoOptimalSolutionError

import pyomo_surrogate as ps

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(params=[pyo.SolverFactory, SolverFactory], ids=["legacy", "new"])
def solver(request):
    return request.param("surrogate")


@pytest.fixture(params=[False, True], ids=["environ", "kernel"])
def kernel(request):
    return request.param


def complaint(solver, model, caplog, **options):
    """The warnings of a solve, or its exception."""
    caplog.clear()
    try:
        solver.solve(model, **options)
    except NoOptimalSolutionError as error:
        return str(error)
    return caplog.text


def shares(miss, kernel=False, count=3, total=1.0):
    """Parts that exceed their total by the share `miss`."""
    m = pmo.block() if kernel else pyo.ConcreteModel()
    if kernel:
        m.x = pmo.variable_dict({i: pmo.variable(lb=0) for i in range(count)})
    else:
        m.x = pyo.Var(range(count), bounds=(0, None))
    row, goal = (pmo.constraint, pmo.objective) if kernel else (pyo.Constraint, pyo.Objective)
    for i in range(count):
        pair = m.x[i] + 0.5 * m.x[(i + 1) % count]
        setattr(m, f"pair{i}", row(expr=pair == 1.5 * total * (1 + miss) / count))
    m.whole = row(expr=sum(m.x.values()) == total)
    m.cost = goal(expr=m.x[0])
    return m


def switched(value, kernel=False):
    m = pmo.block() if kernel else pyo.ConcreteModel()
    m.on = pmo.variable(domain=pmo.Binary) if kernel else pyo.Var(domain=pyo.Binary)
    m.power = pmo.variable(lb=0) if kernel else pyo.Var(bounds=(0, None))
    row, goal = (pmo.constraint, pmo.objective) if kernel else (pyo.Constraint, pyo.Objective)
    m.most, m.cost = row(expr=m.power <= 300 * m.on), goal(expr=-m.power)
    m.on.set_value(value, True)
    m.on.fix()
    return m


@pytest.mark.parametrize("miss", [1e-10, 3e-8, 5e-7])
@pytest.mark.parametrize(("count", "total"), [(3, 1), (30, 1), (30, 1e6)])
def test_the_tolerance_named_for_a_slight_conflict_passes(
    solver, kernel, caplog, miss, count, total
):
    model = shares(miss, kernel, count, total)
    named = re.search(r"tolerance=(\de-\d+)", complaint(solver, model, caplog))[1]
    assert float(named) <= 1e-6
    assert complaint(solver, model, caplog, tolerance=named) == ""
    assert sum(x.value for x in model.x.values()) == pytest.approx(total, rel=2e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "pivot"},
        {"method": "newton"},
        {"presolve": False},
        {"solution": "nearest"},
        {"duals": "least_norm"},
        {"tie_break": ["x[1]"]},
    ],
)
def test_the_tolerance_passes_with_other_options(solver, caplog, options):
    model = shares(1e-7)
    named = re.search(r"tolerance=(\de-\d+)", complaint(solver, model, caplog, **options))[1]
    assert complaint(solver, model, caplog, tolerance=named, **options) == ""


@pytest.mark.parametrize("options", [{}, {"tolerance": 1e-6}])
def test_a_plain_conflict_names_no_tolerance(solver, caplog, options):
    said = complaint(solver, shares(1e-4), caplog, **options)
    assert "infeasible" in said
    assert "tolerance" not in said


def test_no_tolerance_is_named_if_the_model_would_then_be_unbounded(solver, caplog):
    model = shares(3e-8)
    model.gain = pyo.Var()
    model.cost.expr -= model.gain
    said = complaint(solver, model, caplog)
    assert "infeasible" in said
    assert "tolerance" not in said


def test_an_explanation_prints_the_tolerance(kernel):
    why = ps.explain(model := shares(3e-8, kernel))
    assert why.attrs == {"status": "infeasible", "irreducible": True, "tolerance": 1e-7}
    assert "tolerance=1e-07" in str(why)
    assert "tolerance=1e-07" in why._repr_html_()
    assert ps.explain(model, tolerance=1e-7).empty
    assert "tolerance" not in str(ps.explain(shares(1e-4, kernel)))


def test_an_integer_fixed_near_a_whole_number_counts_as_it(solver, kernel, caplog):
    model = switched(0, kernel)
    for value, whole in [(-1e-9, 0), (1 - 9e-7, 1), (9e-7, 0)]:
        model.on.set_value(value, True)
        found = ps.report(model, solver.solve(model))
        assert (model.power.value, model.on.value) == (300 * whole, value)
        assert found.variables.loc["on", "value"] == whole
    assert caplog.text == ""


def test_it_counts_so_as_a_factor_in_a_limit_and_where_unused(solver):
    model = switched(1 - 1e-7)
    model.most.set_value(model.on * model.power <= 300)
    model.size, model.idle = pyo.Var(domain=pyo.Integers), pyo.Var(domain=pyo.Integers)
    model.size.fix(2 + 1e-7, skip_validation=True)
    model.idle.fix(5 - 1e-7, skip_validation=True)
    model.extra = pyo.Var(bounds=(0, None))
    model.room = pyo.Constraint(expr=(0, model.extra, 10 * model.size))
    model.cost.expr -= model.extra
    model.twice = pyo.Expression(expr=2 * model.idle)
    found = ps.report(model, solver.solve(model))
    assert found.variables["value"].tolist() == [1, 300, 2, 5, 20]
    assert found.expressions["value"].item() == 10


def test_it_counts_so_in_scenarios():
    model = switched(1 - 1e-7)
    model.size = pyo.Param(initialize=1, mutable=True)
    model.most.set_value(model.power <= model.size * model.on)
    found = ps.solve_scenarios(model, pd.DataFrame({"size": [100, 200]}))
    assert found.variables.to_numpy().tolist() == [[1, 100], [1, 200]]
    assert model.on.value == 1 - 1e-7


def test_an_integer_fixed_further_off_is_named(solver, kernel, caplog):
    model = switched(2e-6, kernel)
    assert re.search("not whole numbers.*'?on", complaint(solver, model, caplog))
    assert model.power.value == pytest.approx(6e-4)


def test_a_continuous_variable_is_not_rounded(solver, caplog):
    model = switched(1e-7)
    model.on.domain = pyo.Reals
    assert complaint(solver, model, caplog) == ""
    assert model.power.value == pytest.approx(3e-5)


@pytest.mark.parametrize("outcome", ["infeasible", "unbounded", "time limit"])
def test_a_solve_that_loads_nothing_says_so(solver, kernel, caplog, outcome):
    model = switched(1, kernel)
    solver.solve(model)
    if outcome == "infeasible":
        model.power.lb = 400
    elif outcome == "unbounded":
        model.most.deactivate()
    said = complaint(solver, model, caplog, time_limit=0 if outcome == "time limit" else None)
    assert outcome in said
    assert "keep their earlier values" in said
    assert model.power.value == 300
