"""What users have stored opens whole. Each file in stored/ is from the release in its name."""

import io
import pickle
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure

import pyomo_surrogate as ps
from pyomo_surrogate import stored

FOLDER = Path(__file__).parent / "stored"
RELEASES = pytest.mark.parametrize("release", ["0.2.0", "0.3.0", "0.4.0"])


def opened(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("release", ["0.2.0", "0.3.0"])
def test_a_report_and_scenario_results(release, tmp_path):
    kept = opened(release)
    report, scenarios = kept["report"], kept["scenarios"]
    assert report.summary["objective"] == report.expressions.loc["earned", "value"] == 36
    assert report.table("make")["value"].to_dict() == {"doors": 2, "windows": 6}
    assert report.basis.loc["make[doors]", "status"] == "basic"
    assert scenarios.table("make")["value"]["short", "windows"] == 6
    for name, each in kept.items():
        assert "36" in str(each)
        each.to_csv(tmp_path / name)


@RELEASES
def test_blocks_references_a_path_and_an_explanation(release):
    kept = opened(f"rich-{release}")
    report, scenarios = kept["traced"], kept["scenarios"]
    assert report.table("site[:].make[:]")["value"].round(6).tolist() == [2, 6]
    assert report.table("made").index.tolist() == [("north", 1), ("south", 1)]
    assert report.note == "mine"
    corners = report.plot_path(Figure().subplots()).patches[0].get_xy().round(6).tolist()
    assert [2, 6] in corners
    assert scenarios.table("site.make")["value"].tolist() == [2, 6, 0, 6]
    assert scenarios.gaps.empty
    assert (len(kept["long"]), kept["long"].attrs["status"]) == (31, "infeasible")


@pytest.mark.parametrize("release", ["0.3.0", "0.4.0"])
def test_integers_squares_and_the_other_explanations(release):
    kept = opened(f"rich-{release}")
    assert kept["quadratic"].plot_path(Figure().subplots()).lines
    assert kept["integer"].plot_convergence(Figure().subplots()).get_xlabel().startswith("seconds")
    assert kept["integer scenarios"].gaps["bound"].tolist() == [36, 30]
    assert kept["integer scenarios"].expressions["total"].tolist() == [8, 6]
    assert kept["none"].attrs["status"] == "optimal"
    assert kept["slight"].attrs["tolerance"] == 1e-7


@RELEASES
def test_a_pickle_opens_before_anything_is_imported(release):
    code = "import pickle, sys; print(len(pickle.load(open(sys.argv[1], 'rb'))['traced'].trace))"
    command = [sys.executable, "-c", code, FOLDER / f"rich-{release}.pickle"]
    assert int(subprocess.run(command, capture_output=True, check=True).stdout) > 1


def test_a_new_pickle_names_no_class_of_the_package():
    named = set()

    class Noting(pickle.Unpickler):
        def find_class(self, module, name):
            named.add((module, name))
            return super().find_class(module, name)

    kept = opened("rich-0.4.0")
    kept["long"] = ps.explain(too_few(30))
    again = Noting(io.BytesIO(pickle.dumps(kept))).load()
    assert {each for each in named if "pyomo" in each[0]} == {("pyomo_surrogate.stored", "load")}
    pd.testing.assert_frame_equal(again["traced"].table("made"), kept["traced"].table("made"))
    assert again["long"].attrs == kept["long"].attrs


def test_a_later_format_is_refused_by_name():
    with pytest.raises(ps.SurrogateError, match="format 4, from a later release"):
        stored.load("report", stored.FORMAT + 1, {})


def too_few(count):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(count), bounds=(0, 1))
    model.need = pyo.Constraint(expr=sum(model.x.values()) >= count + 1)
    return model
