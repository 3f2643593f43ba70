"""Solving, reports, analyses and scenarios on models with a quadratic objective."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from models import markowitz
from pyomo_surrogate import (
    ModelError,
    OptionError,
    explain,
    relax,
    report,
    sensitivity,
    solve_scenarios,
)

INF = math.inf


def dispatch(sense=1):
    """Optimal at (10, 5, 4, 0), with a price of 22."""
    m = pyo.ConcreteModel()
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    m.demand, m.wear = (pyo.Param(initialize=value, mutable=True) for value in (19, 1))
    m.coal, m.gas, m.imports = (pyo.Var(bounds=(0, 50)) for _ in range(3))
    m.hydro = pyo.Var(bounds=(0, 4))
    m.need = pyo.Constraint(expr=m.coal + m.gas + m.hydro + m.imports == m.demand)
    m.permit = pyo.Constraint(expr=m.coal + m.gas <= 40)
    cost = m.wear * m.coal**2 + 2 * m.coal + 2 * m.gas**2 + 2 * m.gas + m.hydro**2 / 2
    m.cost = pyo.Objective(expr=sense * (cost + 30 * m.imports), sense=sense)
    return m


def solved(m, **options):
    results = pyo.SolverFactory("surrogate").solve(m, options=options)
    pyo.assert_optimal_termination(results)
    return results


@pytest.mark.parametrize("sense", [1, -1])
def test_values_prices_and_the_report(sense):
    m = dispatch(sense)
    found = report(m, pickle.loads(pickle.dumps(solved(m))))
    assert [m.coal.value, m.gas.value] == pytest.approx([10, 5], rel=1e-14)
    assert (m.hydro.value, m.imports.value, m.dual[m.permit], m.rc[m.coal]) == (4, 0, 0, 0)
    prices = m.dual[m.need], m.rc[m.hydro], m.rc[m.imports]
    assert prices == pytest.approx(sense * np.array([22, -18, 8]))
    assert found.summary["objective"] == pytest.approx(188 * sense)
    assert not found.summary["corner"]
    assert found.basis.empty


def test_a_re_solve_notices_a_changed_square():
    m, solver = dispatch(), pyo.SolverFactory("surrogate")
    solver.solve(m)
    m.wear = 2
    m.imports.setub(0)
    assert "after 1 step." in solver.solve(m).solver.message
    assert m.coal.value == pytest.approx(7.5)


@pytest.mark.parametrize("tool", [solved, explain, sensitivity])
@pytest.mark.parametrize(("sense", "words"), [(1, "convex.*down"), (-1, "concave.*up")])
def test_the_wrong_curve_is_named(tool, sense, words):
    m = dispatch(sense)
    m.cost.expr += sense * 3 * m.coal * m.gas
    with pytest.raises(
        ModelError, match=f"'cost' is not {words} along '(coal|gas)', '(coal|gas)'."
    ):
        tool(m)


def test_options_that_cannot_serve():
    m, table = dispatch(), pd.DataFrame({"status": ["basic"]}, index=["coal"])
    with pytest.raises(OptionError, match="basis in 'warmstart' cannot serve"):
        pyo.SolverFactory("surrogate").solve(m, warmstart=table)
    with pytest.raises(OptionError, match="'pivot' cannot solve"):
        solve_scenarios(m, pd.DataFrame({"demand": [3]}), method="pivot")
    with pytest.raises(ModelError, match="entry 0 of tie_break"):
        solved(m, tie_break=[m.coal**2])


def test_a_tie_break_with_a_variable_of_its_own():
    m = pyo.ConcreteModel()
    m.x, m.y, m.spare = (pyo.Var(bounds=(0, 3)) for _ in range(3))
    m.miss = pyo.Objective(expr=m.x**2 + 2 * m.x * m.y + m.y**2 - 8 * (m.x + m.y))
    solved(m, tie_break=[m.x - m.spare])
    assert [m.x.value, m.y.value, m.spare.value] == pytest.approx([1, 3, 3])


def test_explain():
    m = dispatch()
    assert explain(m).attrs["status"] == "optimal"
    m.demand = 100
    assert set(explain(m).index) == {"need", "permit", "hydro", "imports"}
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = (pyo.Var(bounds=(0, None)) for _ in range(3))
    m.goal = pyo.Objective(expr=(m.x - 2 * m.y) ** 2 - m.y + m.z**2 - m.z)
    found = explain(m)
    assert found.attrs == {"status": "unbounded", "irreducible": True}
    assert found["weight"].abs().to_dict() == pytest.approx({"x": 1, "y": 0.5})


def test_relax_shares_a_change_as_the_objective_prefers():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
    m.total = pyo.Param(initialize=9, mutable=True)
    m.need = pyo.Constraint(expr=m.x + m.y >= m.total)
    m.cost = pyo.Objective(expr=m.x**2 + 2 * m.y**2)
    assert relax(m, [m.x, m.y])["change"].to_dict() == pytest.approx({"x": 5, "y": 2})
    assert relax(m, [m.total])["change"].to_dict() == pytest.approx({"total": -7})


@pytest.mark.parametrize("sense", [1, -1])
def test_sensitivity_has_an_interval_only_where_the_value_is_straight(sense):
    m = dispatch(sense)
    found = sensitivity(m, [m.need, m.permit, m.coal, m.hydro, m.imports, m.demand, m.wear])
    costs = [(10, 10, 2, 2), (4, 4, -INF, 18), (0, 0, 22, INF)]
    assert found.to_numpy() == pytest.approx(
        np.array(
            [
                (22 * sense, 22 * sense, 19, 19),
                (0, 0, 15, INF),
                *((a, b, *sorted((sense * c, sense * d))) for a, b, c, d in costs),
                (22 * sense, 22 * sense, 19, 19),
                (100 * sense, 100 * sense, 1, 1),
            ]
        )
    )
    # From 25 to 75, imports set the price.
    for demand, ends in ((30, [25, 75]), (25, [25, 75])):
        m.demand = demand
        line = sensitivity(m, m.need).iloc[0].tolist()
        assert line == pytest.approx([30 * sense, 30 * sense, *ends])


def seeded_model(seed):
    """Whole numbers make ties and degenerate corners, and each Param acts in another way."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.p = pyo.Param(range(6), initialize=1, mutable=True)
    m.x = pyo.Var(range(5), bounds=(0, 2))

    def some():
        return sum(int(k) * x for k, x in zip(rng.integers(-1, 3, 5), m.x.values(), strict=True))

    m.rows = pyo.ConstraintList()
    m.rows.add(some() + 2 * m.x[0] <= 2 * m.p[0])
    m.rows.add(m.x[1] + m.p[1] * m.x[2] + m.x[3] + m.x[4] >= 1)
    squares = m.p[2] * (some() + 2 * m.x[4] - m.p[3]) ** 2 + (m.p[4] * m.x[1] + m.x[0]) * (
        m.p[4] * m.x[1] + m.x[0]
    )
    m.goal = pyo.Objective(expr=squares - some() + m.p[5] * m.x[3])
    return m


@pytest.mark.parametrize("seed", range(12))
def test_slopes_in_params_are_those_of_solving_again(seed):
    m = seeded_model(seed)

    def optimum(param, value):
        param.value = value
        solved(m)
        result, param.value = m.goal(), 1
        return result

    base = optimum(m.p[0], 1)
    for param, line in zip(m.p.values(), sensitivity(m, m.p).itertuples(), strict=True):
        for slope, end, step in ((line[1], line[3], -1e-6), (line[2], line[4], 1e-6)):
            assert (optimum(param, 1 + step) - base) / step == pytest.approx(slope, abs=1e-3)
            end = np.clip(end, -9, 9)
            assert optimum(param, end) == pytest.approx(base + slope * (end - 1), abs=1e-7)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_weight_of_zero_has_a_slope_where_the_objective_stays_convex(sense, caplog):
    m = dispatch(sense)
    m.wear = 0
    line = sensitivity(m, m.wear).iloc[0].tolist()
    assert line == pytest.approx([math.nan, 17**2 * sense, math.nan, 0], nan_ok=True)
    assert [each.message[:54] for each in caplog.records] == [
        "sensitivity() left NaN for 'wear' where a step from a "
    ]


def test_a_weightless_product_that_is_not_convex_either_way_has_no_slope(caplog):
    m = dispatch()
    m.cost.expr += (m.wear - 1) * m.coal * m.imports
    assert sensitivity(m, m.wear).isna().all(axis=None)
    assert "curve the wrong way" in caplog.text


SQUARES = {
    "power": lambda w, x, y: w * (x**2 + 3 * y**2),
    "product": lambda w, x, y: w * x * x + 3 * w * y * y,
    "sums": lambda w, x, y: w * (x + y - 1) ** 2 + 2 * w * (x - 2 * y + 1) * (x - 2 * y),
    "covariance": lambda w, x, y: 2 * w * x * x - w * x * y - w * y * x + w * y * y,
    "inside": lambda w, x, y: (w * x - 3) ** 2 + (w * y) ** 2,
}


@pytest.mark.parametrize("other", [0, 1])
@pytest.mark.parametrize("squares", SQUARES)
def test_a_weight_of_zero_picks_among_the_optima(squares, other):
    """Without `other` the model is an LP, until the weight moves."""
    m = pyo.ConcreteModel()
    m.w = pyo.Param(initialize=0, mutable=True)
    m.x, m.y, m.z = (pyo.Var(bounds=(0, 9)) for _ in range(3))
    m.need = pyo.Constraint(expr=m.x + m.y + m.z >= 6 + 2 * m.w)
    m.cost = pyo.Objective(
        expr=m.x + m.y + other * m.z**2 + 2 * (1 - other) * m.z + SQUARES[squares](m.w, m.x, m.y)
    )
    slope = sensitivity(m, m.w).iloc[0, 1]
    solved(m)
    base, m.w = m.cost(), 1e-6
    solved(m)
    assert slope == pytest.approx((m.cost() - base) / 1e-6, abs=1e-3)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("weights", [(1, 2, 4), (5, 1, 1.5), (30, 2, 1)])
def test_relax_chooses_among_whole_steps_of_params_as_the_objective_prefers(weights, sense):
    m = pyo.ConcreteModel()
    m.lines = pyo.Param(range(3), initialize=1, mutable=True, within=pyo.NonNegativeIntegers)
    m.x = pyo.Var(range(3), bounds=(0, None))
    m.room = pyo.Constraint(range(3), rule=lambda m, k: m.x[k] <= 2 * m.lines[k])
    m.need = pyo.Constraint(expr=sum(m.x.values()) >= 19.5)
    cost = sum(w * x**2 for w, x in zip(weights, m.x.values(), strict=True))
    m.cost = pyo.Objective(expr=sense * cost, sense=sense)

    def cost_with(steps):
        m.lines.store_values(dict(enumerate(np.add(steps, 1).tolist())))
        solved(m)
        return sense * m.cost()

    changes = relax(m, [m.lines])["change"]
    steps = [int(changes.get(f"lines[{k}]", 0)) for k in range(3)]
    all_steps = [(a, b, 7 - a - b) for a in range(8) for b in range(8 - a)]
    assert sum(steps) == changes.sum() == 7
    assert cost_with(steps) == pytest.approx(min(map(cost_with, all_steps)))


@pytest.mark.parametrize("workers", [0, 2])
def test_scenarios_change_the_squares(workers):
    table = pd.DataFrame({"wear": [1, 0, -1, 2], "demand": [19, 19, 19, 16]})
    with ThreadPoolExecutor(2) as pool:
        found = solve_scenarios(dispatch(), table, pool if workers else None)
    assert found.summary["status"].tolist() == ["optimal", "optimal", "error", "optimal"]
    assert "not convex: it curves down along 'coal'" in found.summary["error"][2]
    assert found.variables["coal"].dropna().tolist() == pytest.approx([10, 17, 6])


def test_the_frontier_agrees_with_highs():
    ours, theirs = markowitz.build(60), markowitz.build(60)
    solved(ours)
    pyo.SolverFactory("highs").solve(theirs)
    assert ours.variance() == pytest.approx(theirs.variance(), rel=1e-6)
