import gc
import pickle
import weakref

import pandas as pd
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure

from pyomo_surrogate import ModelError, solve_scenarios
from pyomo_surrogate.reports.export import workbook
from pyomo_surrogate.scenarios import runner
from tests.reports.examples import regions, wyndor

LOADS = pd.DataFrame({"area.load": [4, 10, 99]}, ["=low", "usual", "peak"])


def test_a_table_by_scenario_and_the_components_own_levels():
    m = regions()
    found = solve_scenarios(m, LOADS)
    table = found.table(m.area[:].unit[:].output)
    assert table.index.names == ["scenario", "region", "number", "hour"]
    output = table["value"].xs(("south", 1, 2), level=[1, 2, 3])
    assert output.fillna(-1).to_dict() == {"=low": 4, "usual": 8, "peak": -1}
    assert found.table("area[north].balance")["dual"]["usual"].to_dict() == {1: 2, 2: 2}
    assert found.table("area[north].balance[1]")["dual"]["=low"] == 1


def test_a_table_holds_what_was_chosen_under_distinct_levels():
    m = regions()
    index = pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["case", "hour"])
    found = solve_scenarios(m, LOADS.set_axis(index), variables="area[south].unit[3].output")
    table = found.table("area.unit.output")
    assert (table.index.names, len(table)) == (["case", "hour", "region", "number", "hour_2"], 6)
    with pytest.raises(ModelError, match="`variables=`"):
        found.table(m.area["north"].unit[1].output)


def test_results_outlive_their_model_and_can_be_pickled():
    m = regions()
    found, alive = solve_scenarios(m, LOADS), weakref.ref(m)
    del m
    gc.collect()
    assert alive() is None
    assert (
        pickle.loads(pickle.dumps(found)).table("area.balance").equals(found.table("area.balance"))
    )


def test_the_files(tmp_path):
    found = solve_scenarios(regions(), LOADS)
    found.to_excel(tmp_path / "cases.xlsx")
    found.to_csv(tmp_path)
    sheets = pd.read_excel(tmp_path / "cases.xlsx", None, index_col="scenario")
    assert list(sheets) == [
        *("summary", "variables", "duals", "area.unit.output", "area.balance"),
        *("expressions", "area.unit.fuel", "area.unit.output grid"),
    ]
    assert sheets["summary"]["error"].isna().all()
    pd.testing.assert_frame_equal(sheets["duals"], found.duals, check_names=False)
    table = pd.read_csv(tmp_path / "area.balance.csv")
    assert table.iloc[0].to_dict() == {"scenario": "'=low", "region": "north", "hour": 1, "dual": 1}
    assert pd.read_csv(tmp_path / "summary.csv", keep_default_na=False)["error"][0] == ""


def test_a_wide_table_goes_on_in_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_COLUMNS", 7)
    found = solve_scenarios(regions(), LOADS)
    found.to_excel(tmp_path / "cases.xlsx")
    sheets = pd.read_excel(tmp_path / "cases.xlsx", ["variables", "variables (2)"], index_col=0)
    whole = pd.concat(sheets.values(), axis=1)
    pd.testing.assert_frame_equal(whole, found.variables, check_names=False)


def test_the_chart_has_a_bar_for_each_of_a_few_and_a_curve_for_many():
    ax = solve_scenarios(regions(), LOADS).plot(Figure().subplots())
    assert [text.get_text() for text in ax.texts] == ["16", "48", "infeasible"]
    assert ax.get_xlabel() == "cost (minimize)"
    (m := wyndor()).other = pyo.Param(initialize=0, mutable=True)
    cases = pd.DataFrame({"hours": range(-2, 38), "other": range(40)})
    ax = solve_scenarios(m, cases).plot(Figure().subplots())
    assert ax.get_title() == "Objective over 40 scenarios (not drawn: 2 infeasible)"
    assert ax.lines[0].get_xydata()[[0, -1]].tolist() == [[0, 0], [42, 38]]


def test_after_ctrl_c_the_finished_scenarios_can_be_had(monkeypatch):
    solve_lp = runner.solve

    def solve_or_stop(lp, *arguments, **keywords):
        if 21 in lp.row_upper:
            raise KeyboardInterrupt
        return solve_lp(lp, *arguments, **keywords)

    monkeypatch.setattr(runner, "solve", solve_or_stop)
    with pytest.raises(KeyboardInterrupt) as caught:
        solve_scenarios(wyndor(), pd.DataFrame({"hours": [18, 21, 24]}))
    found = caught.value.results
    assert found.summary["status"].tolist() == ["optimal", "interrupted", "interrupted"]
    assert found.variables["x"].fillna(-1).tolist() == [2, -1, -1]
    assert "sys.last_value.results" in caught.value.__notes__[0]
