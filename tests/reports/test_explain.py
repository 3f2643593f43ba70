from math import inf

import pandas as pd
import pyomo.environ as pyo
import pytest

from models import infeasible_plan
from pyomo_surrogate import OptionError, SurrogateError, explain, relax, sensitivity
from pyomo_surrogate.reports.conflicts import explain as explaining
from tests.reports.examples import kernel_model, new_model, solve, wyndor


def with_rows(model, *relations):
    model.row = pyo.ConstraintList()
    for relation in relations:
        model.row.add(relation)
    return model


def lines(frame):
    return list(frame.round(9).itertuples(name=None))


def test_a_conflict_has_exactly_the_rows_to_blame():
    m = new_model("a", "b", "c")
    why = explain(with_rows(m, m.a + m.b >= 10, m.a <= 3, m.b <= 4, m.c <= m.a, m.c >= 1))
    assert list(why) == ["kind", "side", "bound", "weight"]
    third = round(1 / 3, 9)
    assert lines(why) == [
        ("row[1]", "constraint", "lower", 10, third),
        ("row[2]", "constraint", "upper", 3, third),
        ("row[3]", "constraint", "upper", 4, third),
    ]
    assert why.attrs == {"status": "infeasible", "irreducible": True}
    assert m.a.value is None


def test_the_weighted_rows_read_zero_below_minus_one_at_any_point():
    model = infeasible_plan.build(200)
    why = explain(model)
    for position, variable in enumerate(model.component_data_objects(pyo.Var)):
        variable.set_value(position % 17, skip_validation=True)
    total = 0
    for name, kind, side, bound, weight in why.itertuples():
        member = model.find_component(name)
        excess = pyo.value(member.body if kind == "constraint" else member) - bound
        total += weight * (excess if side == "upper" else -excess)
    assert total == pytest.approx(1)
    assert (why["weight"] > 0).all()
    assert {"service[2]", "service[3]"} & set(why.index)


def test_a_fixed_variable_is_blamed_with_its_row():
    m = new_model("y")
    m.y.fix(2)
    assert lines(explain(with_rows(m, m.y + 5 <= 6))) == [
        ("row[1]", "constraint", "upper", 6, 1),
        ("y", "bound", "lower", 2, 1),
    ]


def test_a_row_that_can_never_hold():
    m = new_model("x")
    m.never = pyo.Constraint(expr=pyo.Constraint.Infeasible)
    assert list(explain(with_rows(m, m.x <= 1)).index) == ["never"]


def test_crossed_bounds_name_both_sides():
    m = new_model("x", bounds=(3, 1))
    m.cost = pyo.Objective(expr=m.x)
    assert lines(explain(m)) == [("x", "bound", "lower", 3, 0.5), ("x", "bound", "upper", 1, 0.5)]


def test_infeasible_on_both_sides_is_explained_as_infeasible():
    m = new_model("x", "y")
    m.cost = pyo.Objective(expr=-m.x - m.y)
    why = explain(with_rows(m, m.x - m.y >= 1, m.y - m.x >= 1))
    assert (why.attrs["status"], list(why.index)) == ("infeasible", ["row[1]", "row[2]"])


def test_a_ray_names_its_variables():
    m = new_model("x", "y", "idle")
    m.gain = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    why = explain(with_rows(m, m.x - m.y <= 1, m.idle >= 1))
    assert lines(why) == [("x", "bound", "upper", inf, 1), ("y", "bound", "upper", inf, 1)]
    assert why.attrs == {"status": "unbounded", "irreducible": True}


def test_a_ray_may_point_down():
    m = new_model("x", "y", within=pyo.Reals)
    m.cost = pyo.Objective(expr=m.x)
    why = explain(with_rows(m, m.x + 2 * m.y == 1))
    assert lines(why) == [("x", "bound", "lower", -inf, -1), ("y", "bound", "upper", inf, 0.5)]


def test_a_solvable_model_needs_no_explanation():
    why = explain(wyndor())
    assert why.empty
    assert why.dtypes.equals(explain(infeasible_plan.build(30)).dtypes)
    assert why.attrs["status"] == "optimal"


def test_a_kernel_model():
    model = kernel_model()
    variable = model.units[0].x["b", 2]
    variable.ub = 1
    assert list(explain(model).index) == ["floor[1]", variable.name]


def test_it_says_when_time_ran_out_for_cutting_down(monkeypatch, caplog):
    monkeypatch.setattr(explaining, "PATIENCE", 0.0)
    why = explain(infeasible_plan.build(100))
    assert why.attrs == {"status": "infeasible", "irreducible": False}
    assert not why.empty
    assert "Raise time_limit" in caplog.text


def test_an_undecided_model_is_not_passed_off_as_solvable():
    with pytest.raises(SurrogateError, match=r"could not decide.*time limit"):
        explain(infeasible_plan.build(100), time_limit=0)


def test_the_warning_of_a_solve_points_here(caplog):
    solve(infeasible_plan.build(30))
    assert "explain(model)" in caplog.text


@pytest.mark.parametrize(
    "relation",
    [
        lambda m: m.held * m.x >= 3,
        lambda m: m.x * (m.held + 0 * m.held) >= 3,
        lambda m: m.x / (m.held - 1) >= 3,
        lambda m: m.x <= pyo.sin(m.held) - 1,
        lambda m: (m.held - 2, m.x, m.held - 1),
        lambda m: (m.held + 2, m.x, 1),
    ],
)
def test_a_fixed_factor_is_named_without_weight(relation):
    m = new_model("x", "held", "other")
    m.held.fix(0)
    m.other.fix(0)
    why = explain(with_rows(m, relation(m), m.other * m.x <= 1))
    assert lines(why)[-1] == ("held", "factor", "fixed", 0, 0)
    assert "other" not in why.index


def test_a_long_conflict_prints_by_component():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(30))
    m.cap = pyo.Constraint(range(30), rule=lambda m, t: m.x[t] <= t)
    m.order = pyo.Constraint(expr=sum(m.x.values()) >= 1000)
    why = explain(m)
    assert [" ".join(line.split()) for line in repr(why).splitlines()[3:]] == [
        "cap constraint upper 30 0 ... 29 cap[0] ... cap[29]",
        "order constraint lower 1 1,000 order",
    ]
    assert "cap[0] ... cap[29]" in why._repr_html_()
    assert "cap[17]" in why.to_string()
    assert type(why.head(25)) is pd.DataFrame
    assert why.attrs == {"status": "infeasible", "irreducible": True}
    del why["kind"]
    assert "cap[17]" in repr(why)
    assert "cap[17]" in why._repr_html_()


@pytest.mark.parametrize("call", [explain, relax, lambda m, **given: sensitivity(m, m.x, **given)])
def test_options_come_as_a_dict_too(call):
    with pytest.raises(OptionError, match="tolerance"):
        call(wyndor(), options={"tolerance": -1})
    call(wyndor(), options={"time_limit": 0}, time_limit=60)
