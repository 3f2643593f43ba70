from math import nan

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

from pyomo_surrogate import report
from tests.reports.examples import kernel_model, regions, solve, solved_report, wyndor


def with_breakdown():
    m = wyndor()
    m.revenue = pyo.Expression(["x", "y"], initialize={"x": 3 * m.x, "y": 5 * m.y})
    m.per_unit = pyo.Expression(expr=sum(m.revenue.values()) / (m.x + m.y))
    m.guarded = pyo.Expression(expr=pyo.Expr_if(m.x >= 3, 1 / (m.x - 2), m.hours))
    m.broken, m.empty = pyo.Expression(expr=1 / (m.x - 2)), pyo.Expression(expr=None)
    return m


def test_the_values_are_those_of_the_solve_though_nothing_was_loaded():
    m = with_breakdown()
    m.x.value = m.y.value = 100
    found = report(m, solve(m, load_solutions=False))
    assert list(found.expressions) == ["component", "value"]
    assert found.expressions["value"].tolist() == pytest.approx(
        [6, 30, 4.5, 18, nan, nan], nan_ok=True
    )
    assert found.table(m.revenue)["value"].to_dict() == {"x": 6, "y": 30}
    assert "per_unit" in repr(found)
    assert report(m).table("per_unit")["value"].item() == 4


def test_without_a_solution_they_are_nan():
    m = with_breakdown()
    solve(m)
    m.hours = -1
    assert solved_report(m).expressions["value"].isna().all()


def test_a_long_chain():
    m = wyndor()
    m.total = pyo.Expression(range(5000), rule=lambda m, t: m.x + (m.total[t - 1] if t else 0))
    assert solved_report(m).table(m.total)["value"][4999] == 10_000


def test_blocks_and_kernel_models():
    m = regions()
    fuel = solved_report(m).table(m.area[:].unit[:].fuel)["value"]
    assert fuel.groupby("region").sum().to_dict() == {"north": 24, "south": 24}
    k = kernel_model()
    k.twice = pmo.expression(2 * k.cost.expr)
    assert solved_report(k).expressions["value"].to_dict() == {"twice": 6}
