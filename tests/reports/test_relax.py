from math import inf

import pandas as pd
import pyomo.environ as pyo
import pytest

from models import infeasible_plan
from pyomo_surrogate import ModelError, SurrogateError, explain, relax
from tests.reports.examples import kernel_model, new_model, regions, wyndor


def bakery():
    m = new_model("a", "b")
    m.a.setub(3)
    m.order = pyo.Constraint(expr=m.a + m.b + 5 >= 15)
    m.oven = pyo.Constraint(expr=2 * m.b <= 12)
    m.cost = pyo.Objective(expr=m.a)
    return m


def lines(frame):
    return list(frame.round(9).itertuples(name=None))


def test_by_default_constraints_move_and_the_model_stays():
    m = bakery()
    found = relax(m)
    assert list(found) == ["kind", "side", "bound", "change", "relaxed"]
    assert lines(found) == [("order", "constraint", "lower", 15, -1, 14)]
    assert (m.a.value, m.order.lb, len(list(m.component_objects()))) == (None, 15, 5)


def test_components_and_weights():
    m = bakery()
    oven, a = ("oven", "constraint", "upper", 12, 2, 14), ("a", "bound", "upper", 3, 1, 4)
    assert lines(relax(m, m.oven)) == [oven]
    assert lines(relax(m, [m.oven, "a"])) == [a]
    assert lines(relax(m, [m.oven, m.a], {"a": 3})) == [oven]
    assert lines(relax(m, weights={m.order: inf})) == [oven]
    assert lines(relax(m, weights=pd.Series({"order": 3e-12, "oven": 1e-12}))) == [oven]
    assert lines(relax(m, [m.oven, m.a], pyo.ComponentMap([(m.a, 3)]))) == [oven]


def test_the_weight_of_a_part_wins_and_an_equality_tells_its_side():
    m = regions()
    m.area["north"].load[2] = 19
    assert lines(relax(m)) == [("area[north].balance[2]", "constraint", "lower", 19, -3, 16)]
    weights = {"area[north].unit[2].output": 1, "area.unit.output": 5}
    found = relax(m, m.area[:].unit[:].output, weights)
    assert lines(found) == [("area[north].unit[2].output[2]", "bound", "upper", 8, 3, 11)]


def test_a_feasible_model_needs_no_change():
    m = wyndor()
    assert relax(m).empty
    assert relax(m).dtypes.equals(relax(bakery()).dtypes)
    m.third.deactivate()
    m.first.deactivate()
    assert relax(m, []).empty


def test_when_no_allowed_change_is_enough():
    m = bakery()
    m.mix = pyo.Constraint(expr=m.a <= m.b)
    with pytest.raises(ModelError, match=r"No allowed change.*'order', 'oven', 'a'"):
        relax(m, m.mix)


def test_crossed_bounds():
    m = bakery()
    m.b.setlb(7), m.b.setub(6)
    with pytest.raises(ModelError, match="may not move: 'b'"):
        relax(m)
    m.order.deactivate()
    assert lines(relax(m, m.b)) == [("b", "bound", "lower", 7, -1, 6)]


def test_a_fixed_variable_moves_unless_the_lp_cannot_follow_it():
    m = bakery()
    m.a.fix(1)
    assert lines(relax(m, m.a)) == [("a", "bound", "upper", 1, 3, 4)]
    m.oven.set_value(2 * m.a * m.b <= 12)
    with pytest.raises(ModelError, match="No allowed change"):
        relax(m, m.a)


@pytest.mark.parametrize(("size", "miss"), [(1e9, 500), (1, 1e-6)])
def test_a_change_shows_whatever_the_size_of_the_data(size, miss):
    m = new_model("x", bounds=(0, size))
    m.order = pyo.Constraint(expr=m.x >= size + miss)
    assert relax(m)["change"].item() == pytest.approx(-miss)


def test_the_change_is_enough_and_the_least():
    m = infeasible_plan.build(200)
    found = relax(m, ["contract", "service"], {"service": 4})
    peer = m.clone()
    peer.give = pyo.VarList(bounds=(0, None))
    total = 0
    for row in [*peer.contract.values(), *peer.service.values()]:
        give = peer.give.add()
        total += give if row.has_lb() else 4 * give
        row.set_value(row.body + give >= row.lb if row.has_lb() else row.body - give <= row.ub)
    next(peer.component_data_objects(pyo.Objective)).deactivate()
    peer.least = pyo.Objective(expr=total)
    pyo.SolverFactory("highs").solve(peer)
    weights = [4 if name.startswith("service") else 1 for name in found.index]
    assert found["change"].abs() @ weights == pytest.approx(peer.least())
    for name, _, side, _, _, relaxed in found.itertuples():
        row = m.find_component(name)
        row.set_value(row.body >= relaxed if side == "lower" else row.body <= relaxed)
    assert explain(m).attrs["status"] == "optimal"


def test_a_kernel_model():
    m = kernel_model()
    m.units[0].x["b", 2].ub = 1
    assert lines(relax(m, m.floor)) == [("floor[1]", "constraint", "lower", 2, -1, 1)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"components": "ovn"}, "nearest is 'oven'"),
        ({"components": wyndor().first}, "'first' is not an active part"),
        ({"weights": [1, 2]}, "`weights` must map"),
        ({"weights": {"oven": 0}}, "weight of 'oven' must be a positive number"),
        ({"weights": {"oven": "high"}}, "weight of 'oven' must be a positive number"),
        ({"weights": {"a": 2}}, "'a' has a weight but may not move"),
        ({"time_limit": 0}, "could not find the least change.*time limit"),
    ],
)
def test_what_cannot_be_done_is_refused(arguments, message):
    with pytest.raises(SurrogateError, match=message):
        relax(bakery(), **arguments)
