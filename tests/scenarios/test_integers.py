import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

from pyomo_surrogate import solve_scenarios
from pyomo_surrogate.scenarios import runner
from tests.reports.examples import commitment, even_split, one_of_two, wyndor


def objectives(model, **columns):
    found = solve_scenarios(model, pd.DataFrame(columns))
    return pytest.approx(found.summary["objective"].tolist(), nan_ok=True)


@pytest.mark.parametrize("workers", [0, 2])
def test_each_scenario_chooses_its_own_integers(workers, tmp_path):
    loads = pd.DataFrame({"need": [70, 30, 42, 120]})
    with ThreadPoolExecutor(2) as pool:
        found = solve_scenarios(commitment(), loads, pool if workers else None, rel_gap=0)
    assert found.summary["status"].tolist() == ["optimal", "optimal", "infeasible", "optimal"]
    assert found.variables["on[big]"].dropna().tolist() == [1, 0, 1]
    assert found.duals["demand"].dropna().tolist() == [20, 40, 40]
    assert found.gaps["bound"].dropna().tolist() == pytest.approx([1700, 1250, 3150])
    pickle.loads(pickle.dumps(found)).to_csv(tmp_path)
    assert list(pd.read_csv(tmp_path / "gaps.csv")) == ["scenario", "bound", "gap", "nodes"]


def test_an_lp_has_no_gaps(tmp_path):
    found = solve_scenarios(wyndor(), pd.DataFrame({"hours": [18]}))
    found.to_csv(tmp_path)
    assert found.gaps.shape == (0, 3)
    assert not (tmp_path / "gaps.csv").exists()


def test_a_scenario_at_a_limit_keeps_its_plan_and_hands_it_on(monkeypatch):
    starts, solve = [], runner.solve

    def watched(*arguments, **keywords):
        starts.append(keywords["start"])
        return solve(*arguments, **keywords)

    monkeypatch.setattr(runner, "solve", watched)
    found = solve_scenarios(even_split(), pd.DataFrame({"prize": [1000, 2000]}), node_limit=20)
    assert found.summary["status"].tolist() == ["node_limit"] * 2
    assert found.summary["error"].str.contains("node limit").all()
    assert found.variables.filter(like="take").isin([0, 1]).all(axis=None)
    assert sorted(starts[1].x) == sorted(found.variables.iloc[0])
    assert found.gaps["bound"].tolist() == pytest.approx([1000, 2000])
    assert (found.gaps["gap"] > 0).all()


def test_a_param_moves_the_bounds_of_an_integer():
    m = pyo.ConcreteModel()
    m.top = pyo.Param(initialize=1, mutable=True)
    m.n = pyo.Var(within=pyo.Integers, bounds=(0.5, m.top))
    m.gain = pyo.Objective(expr=m.n, sense=pyo.maximize)
    assert objectives(m, top=[7.5, 2, 0.9, 3.2]) == [7, 2, np.nan, 3]


def test_sets_hold_in_each_scenario():
    assert objectives(one_of_two(), need=[0, 3.5, 5]) == [6, 4, np.nan]


def test_a_parameter_reorders_a_kernel_set():
    m = pmo.block()
    m.place = pmo.parameter(2)
    m.x = pmo.variable_list(pmo.variable(lb=0, ub=1) for _ in range(3))
    m.pair = pmo.sos2(m.x, weights=[1, m.place, 3])
    m.gain = pmo.objective(5 * m.x[0] + m.x[1] + 4 * m.x[2], sense=pmo.maximize)
    assert objectives(m, place=[2, 9]) == [6, 9]


def test_ties_among_plans_are_broken():
    m = commitment()
    m.cost.expr = m.need
    found = solve_scenarios(m, pd.DataFrame({"need": [70, 120]}), tie_break=[m.on["peaker"]])
    assert found.variables["on[peaker]"].tolist() == [0, 1]
