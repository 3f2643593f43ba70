import io
import sys
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

from pyomo_surrogate import ModelError, OptionError, solve_scenarios
from pyomo_surrogate.scenarios import runner
from pyomo_surrogate.scenarios.spread import CHUNKS_PER_WORKER
from tests.plugin.examples import highs_optimum, new_model, solve, wyndor


def hours(*values):
    return pd.DataFrame({"hours": values})


def test_the_tables():
    scenarios = hours(18, 21, -1).set_axis(pd.Index(["usual", "long", "none"], name="week"))
    found = solve_scenarios(wyndor(), scenarios)
    for table in (found.summary, found.variables, found.duals):
        pd.testing.assert_index_equal(table.index, scenarios.index)
    assert list(found.summary) == ["status", "objective", "error"]
    assert found.summary["status"].tolist() == ["optimal", "optimal", "infeasible"]
    assert found.summary["objective"].iloc[:2].tolist() == [36, 39]
    assert found.summary["error"].isna().all()
    assert found.variables.loc["long"].to_dict() == {"x": 3, "y": 6}
    assert found.duals.loc["usual"].to_dict() == {"first": 0, "second": 1.5, "third": 1}
    assert found.variables.loc["none"].isna().all()
    assert found.duals.loc["none"].isna().all()
    assert "3 scenarios" in repr(found)


def tangled():
    """Params in every place, through all sorts of expressions."""
    m = new_model("xyz", extra=(0, 1))
    m.p = pyo.Param(["a", "b c", 3], mutable=True)
    m.q = pyo.Param(mutable=True, default=2)
    m.derived = pyo.Param(mutable=True, initialize=0, within=pyo.Any)
    m.derived.value = m.p[3] + 1
    a, b = m.p["a"], m.p["b c"]
    m.x.setub(3 + a * b)
    m.z.setlb(m.q / 10)
    m.use = pyo.Expression(expr=a * m.x + pyo.exp(-b) * (m.y + m.q))
    m.steady = pyo.Constraint(expr=m.x + m.y + m.z <= 12)
    m.room = pyo.Constraint(expr=(-m.q, m.use - m.z, 4 + m.derived))
    m.either = pyo.Constraint(expr=m.y <= 2 + pyo.Expr_if(a >= 1, 3 * m.extra, m.z / m.q))
    m.gain = pyo.Objective(expr=m.q**2 * m.x + m.use + b * m.y - m.z + a, sense=pyo.maximize)
    return m


def test_each_scenario_is_what_a_solve_of_its_own_gives():
    rng = np.random.default_rng(0)
    names = ["p[a]", "p[b c]", "p[3]", "q"]
    scenarios = pd.DataFrame(rng.uniform(0.3, 2, (12, 4)), columns=names)
    scenarios.iloc[4, 0] = 0
    found = solve_scenarios(tangled(), scenarios)
    for row, numbers in scenarios.iterrows():
        m = tangled()
        m.extra.value = 0
        m.p["a"], m.p["b c"], m.p[3], m.q.value = numbers
        assert found.summary["objective"][row] == pytest.approx(highs_optimum_of_values(m))
        solve(m)
        assert found.variables["x"][row] == pytest.approx(m.x.value)
        prices = {constraint.name: price for constraint, price in m.dual.items()}
        assert found.duals.loc[row].to_dict() == pytest.approx(prices, abs=1e-9)


def highs_optimum_of_values(m):
    """HiGHS's interface takes neither Expr_if nor a Param that holds an expression."""
    m = m.clone()
    m.derived.value = m.p[3].value + 1
    m.either.set_value(m.y <= 2 + (3 * m.extra if m.p["a"].value >= 1 else m.z / m.q))
    return highs_optimum(m)


def test_a_failed_scenario_is_a_row_and_the_others_finish(monkeypatch):
    m = wyndor()
    m.rate = pyo.Param(initialize=1, mutable=True, within=pyo.NonNegativeReals)
    m.third.set_value((3 * m.x + 2 * m.y) / m.rate <= m.hours)
    solve_lp = runner.solve

    def solve_or_fail(lp, *arguments, **keywords):
        if 99 in lp.row_upper:
            raise MemoryError("no room")
        return solve_lp(lp, *arguments, **keywords)

    monkeypatch.setattr(runner, "solve", solve_or_fail)
    scenarios = pd.DataFrame({"rate": [0, -1, 1, 1], "hours": [18, 18, 99, 21]})
    summary = solve_scenarios(m, scenarios).summary
    assert summary["status"].tolist() == ["error", "error", "error", "optimal"]
    for row, phrase in enumerate(["'third'", "'rate' cannot be -1", "no room"]):
        assert phrase in summary["error"][row]
    assert summary["objective"][3] == 39


def test_infinity_lifts_a_bound():
    m = wyndor()
    m.first.deactivate()
    assert solve_scenarios(m, hours(np.inf, 18)).summary["status"].tolist() == [
        "unbounded",
        "optimal",
    ]


@pytest.mark.parametrize(
    ("declaration", "allowed"),
    [
        ({}, [-1, 0, 0.5, 2]),
        ({"within": pyo.NonNegativeReals}, [0, 0.5, 2]),
        ({"within": pyo.PositiveReals}, [0.5, 2]),
        ({"within": pyo.Integers}, [-1, 0, 2]),
        ({"within": [-1, 2]}, [-1, 2]),
        ({"within": pyo.RangeSet(-1, 0, 0) | pyo.RangeSet(1, 2, 0)}, [-1, 0, 2]),
        ({"validate": lambda _, value, index: value != 0.5}, [-1, 0, 2]),
    ],
)
def test_a_params_domain_and_rule_still_hold(declaration, allowed):
    m = new_model(x=(0, 1))
    m.price = pyo.Param([1], initialize=2, mutable=True, **declaration)
    m.cost = pyo.Objective(expr=m.x + m.price[1])
    summary = solve_scenarios(m, pd.DataFrame({"price[1]": [-1, 0, 0.5, 2]})).summary
    assert summary["objective"].dropna().tolist() == allowed
    assert summary["error"].str.contains("forbids").sum() == 4 - len(allowed)


def test_chosen_components():
    m = wyndor()
    m.spare = pyo.Var([1, 2], [1, 2], initialize={(1, 1): 5})
    found = solve_scenarios(m, hours(21), variables=[m.y, "x", m.spare[1, :]], constraints=m.third)
    assert list(found.variables) == ["y", "x", "spare[1,1]", "spare[1,2]"]
    np.testing.assert_array_equal(found.variables.loc[0], [6, 3, 5, np.nan])
    assert found.duals.to_dict("list") == {"third": [1]}
    found = solve_scenarios(m, hours(21), variables=m.spare, constraints=[])
    assert (found.variables.shape, found.duals.shape) == ((1, 4), (1, 0))
    with pytest.raises(ModelError, match="no variable named 'third'"):
        solve_scenarios(m, hours(21), variables=m.third)


def test_options_pass_through():
    for keywords in ({"time_limit": 0}, {"options": {"time_limit": 0}}):
        summary = solve_scenarios(wyndor(), hours(18), **keywords).summary
        assert summary["status"][0] == "time_limit"
        assert "time limit" in summary["error"][0]
    with pytest.raises(OptionError, match="nearest valid one is 'variables'"):
        solve_scenarios(wyndor(), hours(18), varaibles=[])
    for executor in (4, ThreadPoolExecutor):
        with pytest.raises(OptionError, match="must be a concurrent"):
            solve_scenarios(wyndor(), hours(18), executor)


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        (pd.DataFrame({"huors": [1]}), "'huors' names no mutable Param.*nearest is 'hours'"),
        (pd.DataFrame({"demand[west]": [1]}), r"'demand\[west\]' names no mutable Param"),
        (pd.DataFrame({"demand[": [1]}), r"'demand\[' names no mutable Param"),
        (pd.DataFrame([[1]]), "Column 0 names no"),
        (pd.DataFrame({"rigid": [1]}), "'rigid' names an immutable Param"),
        (pd.DataFrame({"table[1]": [1]}), r"'table\[1\]' names an immutable Param"),
        (pd.DataFrame({"x": [1]}), "'x' names a component that is not a mutable Param"),
        (pd.DataFrame([[1, 2]], columns=["hours", "hours"]), "both set 'hours'"),
        (hours(18, np.nan), "Scenario '1' has no value in column 'hours'"),
        (hours(18, None).astype("Int64"), "Scenario '1' has no value"),
        (hours(18, pd.NA), "Scenario '1' has no value"),
        (hours(18, "many"), "Scenario '1' has the value 'many'"),
        ({"hours": [18]}, "must be a pandas DataFrame"),
    ],
)
def test_a_bad_table_is_refused_before_any_solving(scenarios, message):
    m = wyndor()
    m.rigid, m.table = pyo.Param(initialize=1), pyo.Param([1], initialize=1)
    m.demand = pyo.Param(["north"], initialize=1, mutable=True)
    executor = Executor()
    executor.submit = lambda *_, **__: pytest.fail("It began to solve.")
    with pytest.raises(ModelError, match=message):
        solve_scenarios(m, scenarios, executor)


def test_a_model_that_no_scenario_can_mend_is_refused():
    m = wyndor()
    m.forgotten = pyo.Param(mutable=True)
    m.first.set_value(m.x <= m.hours + m.forgotten)
    with pytest.raises(ModelError, match="'forgotten' has no value"):
        solve_scenarios(m, hours(18))
    m.forgotten = 0
    m.x.setub(m.hours)
    m.x.domain = [0, 1, 3]
    with pytest.raises(ModelError, match="whole numbers: 'x'"):
        solve_scenarios(m, hours(18))


def test_a_column_that_changes_nothing_gets_a_warning(caplog):
    m = wyndor()
    m.third.set_value(3 * m.x + 2 * m.y <= pyo.value(m.hours))
    assert solve_scenarios(m, hours(21)).summary["objective"][0] == 36
    assert "change nothing: 'hours'" in caplog.text


def test_dates_as_indices_and_empty_tables():
    m, day = wyndor(), pd.Timestamp("2030-01-01")
    m.shift = pyo.Param([day], mutable=True)
    m.third.set_value(3 * m.x + 2 * m.y <= m.shift[day])
    scenarios = pd.DataFrame({m.shift[day].name: [21]})
    assert solve_scenarios(m, scenarios).summary["objective"][0] == 39
    assert solve_scenarios(m, scenarios[:0]).variables.shape == (0, 2)


def test_a_kernel_model():
    m = pmo.block()
    m.need = pmo.parameter(1)
    m.x = pmo.variable(lb=m.need)
    m.cost = pmo.objective(2 * m.x)
    assert solve_scenarios(m, pd.DataFrame({"need": [3]})).summary["objective"][0] == 6
    assert m.need.value == 1


@pytest.mark.parametrize("interrupted", [False, True])
def test_the_model_is_left_as_it_was(interrupted, monkeypatch):
    m = tangled()
    m.p["a"], m.p[3], m.y.value, m.dual[m.steady] = 1, 2, 0.5, 7
    scenarios = pd.DataFrame({"p[a]": [0.5], "p[b c]": [1], "q": [3]})

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    if interrupted:
        monkeypatch.setattr(runner, "solve", interrupt)
        with pytest.raises(KeyboardInterrupt):
            solve_scenarios(m, scenarios)
    else:
        solve_scenarios(m, scenarios)
    assert [param(exception=False) for param in (m.p["a"], m.p["b c"], m.q)] == [1, None, 2]
    assert (m.y.value, m.y.stale, m.x.value, list(m.dual.values())) == (0.5, False, None, [7])


@pytest.mark.parametrize("is_spread", [False, True])
def test_a_scenario_with_the_last_basis_takes_no_step(is_spread, monkeypatch):
    solutions, solve_lp = [], runner.solve

    def watch(*arguments, **keywords):
        solutions.append(solve_lp(*arguments, **keywords))
        return solutions[-1]

    monkeypatch.setattr(runner, "solve", watch)
    with ThreadPoolExecutor(1) as pool:
        solve_scenarios(wyndor(), hours(*np.linspace(13, 23, 80)), pool if is_spread else None)
    warm = [each for each in solutions if (each.method, each.steps) == ("pivot", 0)]
    assert len(warm) == 80 - (CHUNKS_PER_WORKER if is_spread else 1)


def test_tie_breaks_hold_for_each_scenario():
    m = pyo.ConcreteModel()
    m.make, m.spare = pyo.Var("abc", bounds=(0, 6)), pyo.Var(bounds=(2, None))
    m.need, m.wish = (pyo.Param(initialize=1, mutable=True) for _ in range(2))
    m.demand = pyo.Constraint(expr=sum(m.make.values()) == m.need)
    m.cost = pyo.Objective(expr=3 * sum(m.make.values()))
    a, b, _ = m.make.values()
    found = solve_scenarios(m, pd.DataFrame({"need": [4, 10]}), tie_break=[a, m.spare - b])
    assert found.variables.to_numpy().tolist() == [[0, 4, 0, 2], [0, 6, 4, 2]]
    assert found.duals["demand"].tolist() == [3, 3]

    wishes = pd.DataFrame({"wish": [1, -1, 2]})
    summary = solve_scenarios(m, wishes, tie_break=[a, m.wish * m.spare]).summary
    assert summary["status"].tolist() == ["optimal", "error", "optimal"]
    assert summary["error"][1].startswith("ModelError: Entry 1 of tie_break, 'wish*spare', is unb")

    m.count = pyo.Var(within=[0, 1, 3])
    for entry, error, text in (
        (a**2, ModelError, "In entry 0 of tie_break"),
        (m.count, ModelError, "count"),
        (wyndor().x, ModelError, "not part of this model"),
        (m.demand, OptionError, "Entry 0 of tie_break, 'demand'"),
    ):
        with pytest.raises(error, match=text):
            solve_scenarios(m, pd.DataFrame({"need": [4]}), tie_break=[entry])


def test_each_solve_starts_from_the_last_optimum(monkeypatch):
    calls, solve_lp = [], runner.solve

    def watch(lp, options, **keywords):
        calls.append((lp.matrix, keywords["start"]))
        return solve_lp(lp, options, **keywords)

    monkeypatch.setattr(runner, "solve", watch)
    solve_scenarios(wyndor(), hours(18, -1, 21))
    assert [start and start.x.tolist() for _, start in calls] == [None, [2, 6], [2, 6]]
    assert calls[0][0] is calls[2][0]


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_shows_only_on_a_terminal(is_terminal, monkeypatch):
    class Screen(io.StringIO):
        def isatty(self):
            return is_terminal

    monkeypatch.setattr(sys, "stderr", screen := Screen())
    solve_scenarios(wyndor(), hours(18, 21))
    assert ("2/2" in screen.getvalue()) == is_terminal
