"""The report and the analyses, on models with integer variables and SOS constraints."""

import math
import pickle

import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from matplotlib.figure import Figure
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

from models import unit_commitment
from pyomo_surrogate import ModelError, SurrogateError, explain, relax, report, sensitivity
from tests.reports.examples import (
    commitment,
    even_split,
    new_model,
    one_of_two,
    solve,
    solved_report,
    wyndor,
)

ITEMS = ["bound", "gap", "nodes"]


def rows(why):
    return set(zip(why.index, why["kind"], why["side"], strict=True))


def test_the_summary_ends_with_bound_gap_and_nodes(tmp_path):
    found = solved_report(commitment(), rel_gap=0)
    assert found.summary.index.tolist() == [*solved_report(wyndor()).summary.index, *ITEMS]
    assert found.summary[["objective", "bound", "gap"]].tolist() == pytest.approx([1700, 1700, 0])
    assert found.constraints.loc["demand", "dual"] == 20
    assert found.variables.loc["on[big]", ["lower", "upper", "fixed"]].tolist() == [0, 1, False]
    assert found.basis.loc["power[big]", "status"] == "basic"
    for text in (repr(found), found._repr_html_()):
        assert "1,700 (gap 0%)" in text
        assert " node" in text
    found.to_csv(tmp_path)
    assert pd.read_csv(tmp_path / "summary.csv")["item"].tolist()[-3:] == ITEMS


def test_a_maximum_at_a_limit_is_shown_and_drawn_in_its_own_sense():
    found = pickle.loads(pickle.dumps(solved_report(even_split(), node_limit=50)))
    status, objective, bound, gap = found.summary[["status", "objective", "bound", "gap"]]
    assert status == "node_limit"
    assert objective < bound == pytest.approx(1000)
    assert gap == pytest.approx((bound - objective) / abs(objective))
    lines = found.plot_convergence(Figure().subplots()).lines
    ends = {line.get_label(): line.get_ydata()[-1] for line in lines}
    assert ends == pytest.approx({"best plan": objective, "bound": bound})
    assert lines[0].get_xdata()[-1] == found.summary["solve_seconds"]


def test_an_infeasible_model_shows_no_gap():
    found = solved_report(commitment(42))
    assert math.isnan(found.summary["gap"])
    assert "bound" not in repr(found).split("Variables")[0]
    with pytest.raises(SurrogateError, match="nothing to plot"):
        solved_report(commitment(200)).plot_convergence()


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory])
@pytest.mark.parametrize("sign", [1, -1])
def test_another_solvers_bound(factory, sign):
    m = commitment()
    m.cost.expr, m.cost.sense = sign * m.cost.expr, sign
    summary = report(m, factory("highs").solve(m)).summary
    assert summary[ITEMS].tolist() == pytest.approx([sign * 1700, 0, math.nan], nan_ok=True)


def test_without_results_only_a_discrete_model_has_the_items():
    for m in (commitment(), one_of_two()):
        assert report(m).summary[ITEMS].isna().all()
    m = commitment()
    m.on.fix(1)
    assert "gap" not in report(m).summary
    assert "gap" not in solved_report(m).summary


def test_a_load_between_two_units_is_explained():
    why = explain(commitment(42))
    assert why.attrs == {"status": "infeasible", "irreducible": True}
    assert rows(why) == {
        *[(name, "constraint", "upper") for name in ("most[big]", "most[peaker]", "least")],
        *[("demand", "constraint", side) for side in ("lower", "upper")],
        ("on[peaker]", "bound", "upper"),
        ("power[peaker]", "bound", "lower"),
        ("on[big]", "integer", "whole"),
    }
    assert why.loc["demand", "bound"].tolist() == [42, 42]
    assert why["weight"].isna().all()


def test_a_conflict_of_the_relaxation_keeps_its_weights():
    why = explain(commitment(200))
    assert why.attrs == {"status": "infeasible", "irreducible": True}
    assert (why["weight"] > 0).all()
    assert "integer" not in set(why["kind"])


def test_a_set_in_a_conflict():
    why = explain(one_of_two(need=5))
    assert rows(why) == {
        ("total", "constraint", "lower"),
        *[(name, "bound", "upper") for name in ("x[1]", "x[2]")],
        ("one", "sos", "nonzeros"),
    }


def test_a_kernel_variable_with_no_whole_number_in_its_bounds():
    m = pmo.block()
    m.n, m.x = pmo.variable(domain_type=pmo.IntegerSet, lb=0.2, ub=0.9), pmo.variable()
    m.row = pmo.constraint(m.n + m.x <= 4)
    assert explain(m)["side"].tolist() == ["lower", "upper", "whole"]
    assert relax(m, m.n)["relaxed"].tolist() == pytest.approx([1])
    assert "gap" in report(m).summary


def test_a_local_conflict_among_thousands_of_rows():
    m = unit_commitment.build(1500)
    m.demand[9] = 3
    m.shed[9].setub(0)
    why = explain(m)
    assert m.nconstraints() > 2000
    assert why.attrs == {"status": "infeasible", "irreducible": True}
    assert {"balance[9]", "shed[9]"} <= set(why.index)
    assert "integer" in repr(why)
    assert len(why) < 100


def test_out_of_time_the_conflict_is_not_called_irreducible(monkeypatch, caplog):
    monkeypatch.setattr("pyomo_surrogate.reports.conflicts.explain.PATIENCE", 0.0)
    why = explain(commitment(42))
    assert why.attrs == {"status": "infeasible", "irreducible": False}
    assert "Raise time_limit" in caplog.text


def test_a_plan_is_enough_to_show_that_there_is_an_optimum():
    why = explain(even_split(), node_limit=1000)
    assert why.empty
    assert why.attrs["status"] == "optimal"


def test_an_unbounded_integer_model():
    m = new_model("n", "k", within=pyo.NonNegativeIntegers)
    m.row = pyo.Constraint(expr=2 * m.n == 3 * m.k + 1)
    m.gain = pyo.Objective(expr=m.n, sense=pyo.maximize)
    why = explain(m)
    assert why.attrs["status"] == "unbounded"
    assert why.loc["n", "weight"] / why.loc["k", "weight"] == pytest.approx(1.5)


def test_a_ray_moves_no_member_that_its_set_forbids():
    m = one_of_two(need=1)
    m.x.setub(None)
    m.x[1].setlb(1)
    why = explain(m)
    assert (why.attrs["status"], why.index.tolist()) == ("unbounded", ["x[1]"])


def test_no_tolerance_is_advised_where_whole_numbers_conflict_too():
    m = commitment(42)
    m.z = pyo.Var(bounds=(0, 1))
    m.slight = pyo.Constraint(expr=m.z >= 1 + 1e-7)
    why = explain(m)
    assert "slight" in why.index
    assert "tolerance" not in why.attrs


def test_relax_keeps_integers_whole_and_sets_met():
    m = commitment(42)
    changes = relax(m, m.demand)
    assert changes["relaxed"].to_dict() == pytest.approx({"demand": 35})
    assert changes.attrs == {"least": True}
    assert relax(commitment(70)).empty
    assert relax(one_of_two(need=5))["relaxed"].to_dict() == pytest.approx({"total": 4})


def test_a_large_change_hides_no_small_one():
    m = commitment(42)
    m.z = pyo.Var(bounds=(0, 1))
    m.far = pyo.Constraint(expr=m.z >= 1e6)
    for load, relaxed in ((42, 35), (43, 50)):
        m.need = load
        assert relax(m, [m.demand, m.far]).loc["demand", "relaxed"] == pytest.approx(relaxed)


def test_relax_names_the_integers_and_sets_in_its_way():
    m = commitment(42)
    with pytest.raises(ModelError, match=r"'demand'.* whole numbers for 'on\[big\]'"):
        relax(m, [])
    with pytest.raises(ModelError, match=r"'total'.* SOS 'one'"):
        relax(one_of_two(need=5), [])


def test_relax_at_a_limit_gives_a_change_that_works_and_says_so(caplog):
    m = even_split(short=0)
    changes = relax(m, node_limit=50)
    assert changes.attrs == {"least": False}
    assert f"weighted sum of {changes['change'].abs().sum():.6g}" in caplog.text
    assert "Raise node_limit" in caplog.text
    assert changes["change"].tolist() == pytest.approx(changes["change"].round().tolist())
    with pytest.raises(SurrogateError, match="could not find"):
        relax(m, time_limit=0)


def test_sensitivity_holds_the_integers():
    m = commitment()
    assert sensitivity(m).loc["demand"].tolist() == pytest.approx([20, 20, 50, 100])
    assert sensitivity(m, m.on["big"], detail=True)["kind"].tolist() == ["cost", "fixed"]
    assert m.on["big"].value is None
    with pytest.raises(SurrogateError, match="explain"):
        sensitivity(commitment(42))


@pytest.mark.parametrize(("on", "price"), [((1, 0), 20), ((1e-7, 1 - 1e-7), 40)])
def test_sensitivity_describes_the_models_own_of_two_optimal_plans(on, price, caplog):
    m = commitment(30)
    m.least.deactivate()
    m.cost.expr += 350 * m.on["big"]
    for variable, value in zip(m.on.values(), on, strict=True):
        variable.set_value(value, skip_validation=True)
    assert sensitivity(m, m.demand)["slope_up"].item() == pytest.approx(price)
    assert not caplog.text


def test_sensitivity_leaves_a_worse_plan_unless_told_not_to_search(caplog):
    m = one_of_two()
    m.x.set_values({1: 4, 2: 0})
    assert sensitivity(m, m.x, node_limit=0)["slope_up"].tolist() == [4, 0]
    assert not caplog.text
    assert sensitivity(m, m.x)["slope_up"].tolist() == [0, 3]
    assert "describes a better one" in caplog.text


def test_sensitivity_at_a_limit(caplog):
    m = even_split()
    solve(m, options={"node_limit": 20})
    with pytest.raises(SurrogateError, match="node_limit=0"):
        sensitivity(m, m.split, time_limit=0)
    assert sensitivity(m, m.split, node_limit=20)["slope_up"].tolist() == [-1] * 6
    assert "optimal" in caplog.text
