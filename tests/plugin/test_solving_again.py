import gc
import weakref

import pyomo.environ as pyo
import pytest

from models import dispatch
from pyomo_surrogate import report
from pyomo_surrogate.plugin.functions import solving
from tests.plugin.examples import (
    duals_of,
    highs_optimum,
    legacy_solver,
    new_solver,
    optimum_of,
    solve,
    status_of,
    wyndor,
)


@pytest.fixture
def calls(monkeypatch):
    """The keywords of each call to the core."""
    seen, solve_lp = [], solving.solve

    def watch(*arguments, **keywords):
        seen.append(keywords)
        return solve_lp(*arguments, **keywords)

    monkeypatch.setattr(solving, "solve", watch)
    return seen


def add_variable(m):
    m.z = pyo.Var(bounds=(0, 1))
    m.profit.expr += 7 * m.z


def swap_objective(m):
    m.profit.deactivate()
    m.waste = pyo.Objective(expr=2 * m.x - m.y)


CHANGES = [
    lambda m: m.hours.set_value(21),
    lambda m: m.x.fix(1),
    lambda m: m.x.unfix(),
    lambda m: m.second.deactivate(),
    lambda m: m.add_component("extra", pyo.Constraint(expr=m.x + m.y <= 8)),
    lambda m: m.y.setub(5),
    lambda m: m.hours.set_value(-1),
    lambda m: m.hours.set_value(15),
    lambda m: m.del_component("extra"),
    lambda m: m.third.set_value(m.x + 4 * m.y <= m.hours),
    add_variable,
    lambda m: m.first.deactivate() or m.third.deactivate(),
    lambda m: m.third.activate(),
    lambda m: m.profit.set_sense(pyo.minimize),
    swap_objective,
    lambda m: setattr(m.y, "domain", pyo.UnitInterval),
]


def test_every_change_is_noticed():
    m, solver = wyndor(), legacy_solver()
    assert optimum_of(m, solver) == 36
    statuses = set()
    for change in CHANGES:
        change(m)
        fresh = m.clone()
        expected, results = solve(fresh), solver.solve(m)
        assert status_of(results) == status_of(expected)
        assert results.problem.upper_bound == pytest.approx(expected.problem.upper_bound)
        prices = [{row.name: price for row, price in each.dual.items()} for each in (m, fresh)]
        assert prices[0] == pytest.approx(prices[1])
        statuses.add(status_of(results))
    assert statuses == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("make_solver", [legacy_solver, new_solver])
def test_the_last_point_is_matched_by_component(calls, make_solver):
    m, solver = wyndor(), make_solver()
    solver.solve(m)
    m.x.value = m.y.value = None
    m.first.deactivate()
    m.z = pyo.Var(bounds=(0, 1))
    m.extra = pyo.Constraint(expr=m.z <= m.x)
    solver.solve(m)
    first, second = calls
    assert first["start"] is None
    # The columns are now y, x and z, and the core's duals are those of a minimisation.
    assert second["start"].x.tolist() == [6, 2, 0]
    assert second["start"].y.tolist() == [-1.5, -1, 0]
    assert second["basis"].tolist() == [0, 0, 3, 2, 2, 0]
    assert second["memory"] is first["memory"]


def test_each_model_has_its_own_history(calls):
    one, other, solver = wyndor(), wyndor(), legacy_solver()
    other.hours = 21
    assert [optimum_of(m, solver) for m in (one, other, one)] == [36, 39, 36]
    assert calls[1]["start"] is None
    assert calls[2]["start"].x.tolist() == [2, 6]


def test_another_method_starts_cold(calls):
    m, solver = wyndor(), legacy_solver()
    for method in ("newton", "sweep"):
        solver.solve(m, options={"method": method})
    assert calls[1]["start"] is None


def test_warmstart_takes_the_models_values_or_none(calls):
    m, solver = wyndor(), legacy_solver()
    solver.solve(m, warmstart=True)
    solver.solve(m, warmstart=False)
    m.x.value, m.y.value, m.dual[m.first], m.dual[m.second] = 1, None, 4, float("nan")
    assert optimum_of(m, solver, warmstart=True) == 36
    assert duals_of(m) == [0, 1.5, 1]
    assert calls[0]["start"] is calls[1]["start"] is None
    assert (calls[2]["start"].x.tolist(), calls[2]["start"].y.tolist()) == ([1, 0], [-4, 0, -1])


def test_a_small_change_takes_pivots_alone():
    m, solver = dispatch.build(1500), legacy_solver()
    solver.solve(m)
    for demand in m.demand.values():
        demand.value *= 1.01
    again = solver.solve(m)
    assert again.problem.upper_bound == pytest.approx(highs_optimum(m), rel=1e-8)
    assert report(m, again).summary["method"] == "pivot"
    assert solver.solve(m).solver.iterations == 0


@pytest.mark.parametrize("make_solver", [legacy_solver, new_solver])
def test_a_solver_keeps_no_part_of_an_old_model_alive(make_solver):
    m, solver = wyndor(), make_solver()
    solver.solve(m)
    parts = [weakref.ref(part) for part in (m, m.x, m.third, m.profit)]
    del m
    gc.collect()
    assert [part() for part in parts] == [None] * 4
