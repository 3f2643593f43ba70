"""Tables and charts as people read them."""

from datetime import datetime

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure

import pyomo_surrogate as ps
from pyomo_surrogate.reports.charts.milestones import plot_milestones

DAYS = pd.date_range("2030-01-01", periods=40)


def shifts():
    m = pyo.ConcreteModel()
    m.when, m.who = pyo.Set(initialize=DAYS), pyo.Set(initialize=np.array(["zoe", "ann"]))
    m.works = pyo.Var(m.when, m.who, within=pyo.Binary)
    m.cover = pyo.Constraint(expr=m.works[DAYS[20], "ann"] >= 1)
    m.cost = pyo.Objective(expr=sum(m.works.values()))
    return m, ps.report(m, pyo.SolverFactory("surrogate").solve(m))


def test_a_large_plan_prints_what_is_not_zero():
    m, report = shifts()
    for text in (str(report), report._repr_html_()):
        assert "the 1 that are not zero; all 80 are in .variables" in text
        assert text.count("works[") == text.count("works[2030-01-21,ann]") == 1
    assert report.variables.index.tolist() == [each.name for each in m.works.values()]


@pytest.mark.parametrize("engine", ["xlsxwriter", "openpyxl"])
def test_a_workbook_has_a_grid_with_time_across(engine, tmp_path):
    with pd.ExcelWriter(tmp_path / "plan.xlsx", engine=engine) as writer:
        shifts()[1].to_excel(writer)
    grid = pd.read_excel(tmp_path / "plan.xlsx", "works grid", index_col=0)
    assert (grid.index.tolist(), grid.columns.tolist()) == (["zoe", "ann"], DAYS.tolist())
    assert grid.loc["ann", datetime(2030, 1, 21)] == grid.sum().sum() == 1


def test_time_is_also_known_by_its_name_and_a_sparse_variable_gets_no_vast_grid(tmp_path):
    m = pyo.ConcreteModel()
    m.week, m.site = pyo.Set(initialize=[2, 1]), pyo.Set(initialize=["=a", "b"])
    m.make = pyo.Var(m.week, m.site, ["x"], initialize=lambda m, t, s, _: t)
    m.flow = pyo.Var([(i, i + 1) for i in range(400)], initialize=0)
    ps.report(m).to_excel(tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", None)
    assert sheets["make grid"].columns.tolist() == ["site", "index", 2, 1]
    assert sheets["make grid"].to_numpy().tolist() == [["=a", "x", 2, 1], ["b", "x", 2, 1]]
    assert "flow grid" not in sheets


def test_the_sensitivity_of_a_plan_points_to_why_not():
    m, _ = shifts()
    assert "integers are held" in str(table := ps.sensitivity(m, m.cover))
    assert "why_not" in table._repr_html_()
    assert "why_not" not in str(ps.sensitivity(m, m.cover, relax_integrality=True))


def test_a_poor_first_plan_does_not_flatten_the_gap():
    frame = pd.DataFrame({"plan": [1e7, 1100, 1020], "bound": [np.nan, 990, 1000]}, [0, 1, 2])
    ax = plot_milestones(frame, Figure().subplots())
    ax.figure.draw_without_rendering()
    heights = (ax.transData - ax.transAxes).transform([(1, 990), (1, 1100), (0, 1e7)])[:, 1]
    assert heights[1] - heights[0] > 0.1
    assert 0 < heights[0] < heights[2] < 1


def test_a_sweep_is_a_curve_with_expressions_that_are_not_linear():
    m = pyo.ConcreteModel()
    m.need, m.x = pyo.Param([1, 2], initialize=1, mutable=True), pyo.Var(bounds=(0, 5))
    m.cover = pyo.Constraint(expr=m.x >= m.need[1] + m.need[2])
    m.square, m.cost = pyo.Expression(expr=m.need[1] * m.x**2), pyo.Objective(expr=m.x)
    found = ps.solve_scenarios(m, pd.DataFrame({"need": [2, 0.5, 3, 1]}))
    np.testing.assert_allclose(found.expressions["square"], [32, 0.5, np.nan, 4])
    ax = found.plot(Figure().subplots())
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[0.5, 1], [1, 2], [2, 4], [3, np.nan]])
    assert (ax.get_xlabel(), "1 infeasible" in ax.get_title()) == ("need", True)
