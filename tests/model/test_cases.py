"""Small models of the kinds that trip solvers."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.base import constraint, objective

from tests.plugin.examples import duals_of, new_model, optimum_of, solve, status_of, wyndor


def test_a_textbook_model_gives_exact_values_and_prices():
    m = wyndor()
    assert optimum_of(m) == 36
    assert (m.x.value, m.y.value) == (2, 6)
    assert duals_of(m) == [0, 1.5, 1]
    assert (m.rc[m.x], m.rc[m.y]) == (0, 0)
    assert [m.slack[row] for row in (m.first, m.second, m.third)] == [2, 0, 0]


def test_minimising_the_negative_turns_the_duals():
    m = wyndor()
    m.profit.set_value(-m.profit.expr)
    m.profit.sense = pyo.minimize
    assert optimum_of(m) == -36
    assert duals_of(m) == [0, -1.5, -1]


@pytest.mark.parametrize(("sense", "x"), [(pyo.minimize, 1), (pyo.maximize, 4)])
def test_a_range_has_one_dual(sense, x):
    m = new_model(x=(None, None))
    m.range = pyo.Constraint(expr=(1, m.x, 4))
    m.cost = pyo.Objective(expr=2 * m.x, sense=sense)
    solve(m)
    assert (m.x.value, duals_of(m)) == (x, [2])


def test_an_equality_with_a_free_variable():
    m = new_model("x", y=(None, None))
    m.row = pyo.Constraint(expr=m.x + m.y == -2)
    m.cost = pyo.Objective(expr=3 * m.x + m.y)
    solve(m)
    assert (m.x.value, m.y.value, m.dual[m.row], m.rc[m.x]) == (0, -2, 1, 2)


@pytest.mark.parametrize(
    "relation",
    [
        lambda m: m.x >= 2,
        lambda m: -m.x <= -2,
        lambda m: m.x + 1 >= m.y + 3,
        lambda m: m.y + 2 == m.x,
        lambda m: m.x == m.y + 2,
        lambda m: m.two == m.x,
        lambda m: m.x >= m.named,
        lambda m: (m.two, m.x + m.y / 2, None),
    ],
)
def test_duals_have_the_signs_that_highs_gives(relation):
    m = new_model("xy")
    m.two = pyo.Param(initialize=2, mutable=True)
    m.named = pyo.Expression(expr=m.two)
    m.row = pyo.Constraint(expr=relation(m))
    m.cost = pyo.Objective(expr=3 * m.x + 2 * m.y)
    pyo.SolverFactory("highs").solve(m)
    expected = m.dual[m.row], m.rc[m.y]
    solve(m)
    assert (m.dual[m.row], m.rc[m.y]) == pytest.approx(expected)


def test_slack_is_the_nearer_bound_minus_the_body():
    m = new_model(x=(3, 3))
    m.rows = pyo.ConstraintList()
    for low, high in [(1, None), (None, 9), (2, 20), (-20, 6)]:
        m.rows.add((low, m.x + 1, high))
    solve(m)
    assert [m.slack[row] for row in m.rows.values()] == [-3, 5, -2, 2]


def test_unused_variables_keep_their_values():
    m = new_model("x", y=(2, 5), z=(2, 5), w=(2, 5))
    m.z.value = 4
    m.row = pyo.Constraint(expr=m.x + 0 * m.y >= 1)
    m.cost = pyo.Objective(expr=m.x)
    assert optimum_of(m) == 1
    assert (m.z.value, m.w.value, m.z.stale, m.x.stale) == (4, None, True, False)
    assert pyo.value(m.row.body) == 1


def test_a_constant_row_holds_with_dual_zero_or_is_named(caplog):
    m = new_model("xy")
    m.y.fix(2)
    m.loose = pyo.Constraint(expr=m.y <= 3)
    m.always = pyo.Constraint(expr=pyo.Constraint.Feasible)
    m.cost = pyo.Objective(expr=m.x)
    assert optimum_of(m) == 0
    # Pyomo 6.9.2 makes no row of Feasible, and raises on Infeasible.
    assert duals_of(m) == [0] * (1 + len(m.always))
    never = pyo.Constraint.Infeasible if len(m.always) else (1, m.x * 0, None)
    for name, relation in [("tight", m.y <= 1), ("never", never)]:
        m.add_component(name, pyo.Constraint(expr=relation))
        assert status_of(solve(m)) == "infeasible"
        assert f"constraint '{name}' cannot hold" in caplog.text
        m.del_component(name)


@pytest.mark.parametrize(
    "relation",
    [
        lambda m: m.a + m.b == 0.3,
        lambda m: m.x + m.a + m.b <= 0.3,
        lambda m: m.x + m.a + m.b - 0.3 <= 0,
        lambda m: m.y + m.z == 0.3,
    ],
)
def test_rounding_in_constants_is_no_conflict(relation):
    m = new_model("xyz")
    m.a, m.b = (pyo.Param(initialize=number, mutable=True) for number in (0.1, 0.2))
    m.y.fix(0.1)
    m.z.fix(0.2)
    m.row = pyo.Constraint(expr=relation(m))
    m.cost = pyo.Objective(expr=m.x)
    assert optimum_of(m) == 0


def test_nothing_to_decide():
    m = new_model()
    assert optimum_of(m) == 0
    m.cost = pyo.Objective(expr=3)
    assert optimum_of(m) == 3


@pytest.mark.parametrize("at_once", [True, False])
def test_no_objective(at_once):
    m = new_model(x=(0, 1))
    m.row = pyo.Constraint(expr=m.x >= 0.5)
    results = solve(m, load_solutions=at_once)
    if not at_once:
        m.solutions.load_from(results)
    assert 0.5 <= m.x.value <= 1


def test_a_variable_fixed_outside_its_bounds_keeps_its_value(caplog):
    m = new_model("y", x=(0, 1))
    m.x.fix(2, skip_validation=True)
    m.row = pyo.Constraint(expr=m.y >= m.x)
    m.cost = pyo.Objective(expr=m.y)
    assert optimum_of(m) == 2
    assert "fixed outside their bounds" in caplog.text
    assert "'x'" in caplog.text


def test_crossed_bounds_are_named(caplog):
    m = new_model(x=(3, 1))
    m.cost = pyo.Objective(expr=m.x)
    assert status_of(solve(m)) == "infeasible"
    assert "variable 'x' exceeds" in caplog.text
    m.x.setub(None)
    m.top = pyo.Param(initialize=4, mutable=True)
    m.range = pyo.Constraint(expr=(5, m.x, m.top))
    assert status_of(solve(m)) == "infeasible"
    assert "constraint 'range' exceeds" in caplog.text


@pytest.mark.parametrize("kind", [np.int8, np.uint64, np.float16, np.float32, np.int64])
def test_numpy_scalars_are_numbers(kind):
    m = new_model("y", x=(kind(0), kind(4)))
    m.p = pyo.Param([1], initialize=kind(100), mutable=True)
    m.row = pyo.Constraint(expr=kind(3) * m.x + kind(2) * m.y <= kind(18))
    m.odd = pyo.Param(
        [1, 2, 3],
        initialize={1: True, 2: np.True_, 3: np.longdouble(1)},
        mutable=True,
        within=pyo.Any,
    )
    m.cost = pyo.Objective(
        expr=m.p[1] * m.p[1] * m.x + sum(m.odd.values()) * m.y, sense=pyo.maximize
    )
    assert optimum_of(m) == 40009
    assert type(m.x.value) is float


@pytest.mark.parametrize("huge", [np.inf, 1e20, 1e30, 10**400])
def test_huge_bounds_mean_none(huge):
    m = new_model(x=(-huge, huge))
    m.row = pyo.Constraint(expr=(-huge, m.x + 1e5, huge))
    m.cost = pyo.Objective(expr=m.x)
    assert status_of(solve(m)) == "unbounded"


def test_a_wide_range_keeps_its_small_end():
    m = new_model(x=(None, None))
    m.row = pyo.Constraint(expr=(0.1, m.x, 1e17))
    m.cost = pyo.Objective(expr=m.x)
    assert optimum_of(m) == 0.1


@pytest.mark.parametrize("allowance", [np.inf, 1e20])
def test_an_infinite_allowance_lifts_a_constraint(allowance):
    m = new_model("y", x=(0, 5))
    m.allowance = pyo.Param(initialize=allowance, mutable=True)
    m.row = pyo.Constraint(expr=m.x <= m.y + m.allowance)
    m.cost = pyo.Objective(expr=2 * m.y - m.x)
    assert optimum_of(m) == -5
    m.x.setub(None)
    assert status_of(solve(m)) == "unbounded"


def test_units():
    kg, hour = pyo.units.kg, pyo.units.hour
    m = pyo.ConcreteModel()
    m.x = pyo.Var(units=kg, bounds=(0 * kg, 8 * kg))
    m.rate = pyo.Param(initialize=2, units=kg / hour, mutable=True)
    m.row = pyo.Constraint(expr=m.x / m.rate <= pyo.units.convert(90 * pyo.units.min, hour))
    m.cost = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert optimum_of(m) == pytest.approx(3)


def test_infeasible_on_both_sides():
    m = new_model("xy")
    m.first = pyo.Constraint(expr=m.x - m.y >= 1)
    m.second = pyo.Constraint(expr=m.y - m.x >= 1)
    m.cost = pyo.Objective(expr=-m.x - m.y)
    assert status_of(solve(m)) == "infeasible"


def test_unbounded(caplog):
    m = new_model("xy")
    m.row = pyo.Constraint(expr=m.x - m.y <= 1)
    m.cost = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    assert status_of(solve(m)) == "unbounded"
    assert m.x.value is None
    assert "'y'" in caplog.text
    assert "pyomo_surrogate.explain(model)" in caplog.text


def test_big_m():
    m = new_model("x", u=(0, 1))
    m.need = pyo.Constraint(expr=m.x >= 1)
    m.link = pyo.Constraint(expr=m.x <= 1e9 * m.u)
    m.cost = pyo.Objective(expr=m.x + 100 * m.u)
    solve(m)
    assert m.u.value == pytest.approx(1e-9, rel=1e-8, abs=0)


def twin_rows():
    m = new_model("x")
    m.twins = pyo.Constraint([1, 2], rule=lambda m, _: m.x >= 2)
    m.cost = pyo.Objective(expr=3 * m.x)
    return m


def test_duplicate_rows_share_their_price():
    solve(m := twin_rows())
    assert sum(duals_of(m)) == pytest.approx(3)


def test_least_norm_duals_are_equal_on_duplicate_rows():
    solve(m := twin_rows(), options={"duals": "least_norm"})
    assert duals_of(m) == pytest.approx([1.5, 1.5])


def tied_point(start=(None, None), **options):
    m = new_model("ab")
    m.a.value, m.b.value = start
    m.row = pyo.Constraint(expr=m.a + m.b == 10)
    m.cost = pyo.Objective(expr=m.a + m.b)
    assert optimum_of(m, options=options) == pytest.approx(10)
    return m.a.value, m.b.value


def test_a_tie_does_not_depend_on_the_run_or_the_old_values():
    assert tied_point() == tied_point() == tied_point((7, 5))


def test_choices_among_ties():
    assert sorted(tied_point(solution="vertex")) == [0, 10]
    assert tied_point((7, 5), solution="nearest") == pytest.approx((6, 4))
    assert tied_point((4, None), solution="nearest") == pytest.approx((7, 3))


def test_fixed_integers_give_prices():
    m = new_model("pg")
    m.u = pyo.Var(within=pyo.Binary)
    m.u.fix(1)
    m.demand = pyo.Constraint(expr=m.p + m.g == 80)
    m.least = pyo.Constraint(expr=30 * m.u <= m.p)
    m.most = pyo.Constraint(expr=m.p <= 100 * m.u)
    m.cost = pyo.Objective(expr=20 * m.p + 70 * m.g + 500 * m.u)
    assert optimum_of(m) == 2100
    assert (m.dual[m.demand], m.rc[m.u]) == (20, 500)
    assert type(m.u.value) is int


def test_blocks_references_and_inactive_parts():
    m = new_model()
    m.part = pyo.Block([1, 2, 3])
    for k, part in m.part.items():
        part.x = pyo.Var(within=pyo.NonNegativeReals)
        part.need = pyo.Constraint([1, 2], rule=lambda b, j, k=k: b.x >= j * k)
    m.needs = pyo.Reference(m.part[1].need[:])
    m.part[2].need[2].deactivate()
    m.part[3].deactivate()
    m.cost = pyo.Objective(expr=sum(m.part[:].x))
    results = solve(m)
    assert list(m.part[:].x.value) == [2, 2, 0]
    assert results.problem.number_of_constraints == len(m.dual) == 3

    m.part[1].cost = pyo.Objective(expr=m.part[1].x + m.part[2].x)
    assert optimum_of(m.part[1]) == 2


def test_templatized_components(monkeypatch):
    monkeypatch.setattr(constraint, "TEMPLATIZE_CONSTRAINTS", True)
    monkeypatch.setattr(objective, "TEMPLATIZE_OBJECTIVES", True)
    m = new_model()
    m.i = pyo.RangeSet(3)
    m.x = pyo.Var(m.i)
    m.need = pyo.Constraint(m.i, rule=lambda m, i: m.x[i] >= i)
    m.cost = pyo.Objective(rule=lambda m: sum(m.x[i] for i in m.i))
    assert isinstance(m.need[1], constraint.TemplateConstraintData)
    assert optimum_of(m) == 6
