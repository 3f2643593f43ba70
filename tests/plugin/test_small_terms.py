"""Small terms are settled in every function, or else nothing is claimed."""

import pandas as pd
import pyomo.environ as pyo
import pytest

import pyomo_surrogate as ps
from tests.plugin.examples import legacy_solver, optimum_of


def far_goal(steps):
    """The least p[0] is `goal`, at any length."""
    m = pyo.ConcreteModel()
    m.goal = pyo.Param(initialize=0.75, mutable=True)
    m.p = pyo.Var(range(steps + 1), bounds=(0, 1))
    m.step = pyo.Constraint(range(steps), rule=lambda m, i: m.p[i] >= (m.p[i + 1] + m.p[0]) / 2)
    m.end = pyo.Constraint(expr=m.p[steps] >= m.goal)
    m.cost = pyo.Objective(expr=m.p[0])
    return m


def test_a_settled_optimum_has_no_warning(caplog):
    assert optimum_of(far_goal(80)) == 0.75
    assert not caplog.text


def test_duals_beyond_floats_claim_nothing_and_the_warning_names_the_row(caplog):
    results = legacy_solver().solve(model := far_goal(1100))
    assert results.solver.termination_condition == "minStepLength"
    assert model.p[0].value is None
    assert "Constraint 'step[" in caplog.text


def test_a_held_lp_is_settled():
    model = far_goal(60)
    model.extra = pyo.Var(within=pyo.Binary)
    model.cost.expr += model.extra
    assert optimum_of(model) == 0.75


def test_the_functions_beside_solve():
    model = far_goal(70)
    goals = [0.6, 0.2, 0.9]
    found = ps.solve_scenarios(model, pd.DataFrame({"goal": goals}))
    assert found.summary["objective"].tolist() == goals
    slope = ps.sensitivity(model, "goal")["slope_up"].item()
    assert pd.isna(slope) or slope == pytest.approx(1)
    model.cap = pyo.Constraint(expr=model.p[0] <= 0.5)
    assert ps.explain(model).attrs["status"] == "infeasible"
    assert ps.relax(model, model.cap)["relaxed"].item() == pytest.approx(0.75)
