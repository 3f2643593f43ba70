"""The benchmarks run and check their answers. Nothing here depends on how long anything takes."""

import bz2
import gzip
import sys
from importlib.util import find_spec

import numpy as np
import pytest

import pyomo_surrogate
from benchmarks.__main__ import PARTS
from benchmarks.analysis import sensitivity
from benchmarks.arrays import core, pdlp, smallest, threads
from benchmarks.calls import growth, whole
from benchmarks.timing import performance_profile
from benchmarks.timing.harness import Figure, Settings, main, read_settings
from benchmarks.timing.instances import GALLERY, Instance, programs
from benchmarks.timing.race import Race
from benchmarks.timing.runs import Run, agree, optimality_error
from pyomo_surrogate.core.problem import Point
from tests.lps import wyndor

# Maximise 3x + 5y + 10, with a range, a free row and an integer marker; 46 at (2, 6).
MPS = b"""NAME
OBJSENSE
    MAX
ROWS
 N  profit
 N  spare
 L  glass
 L  assembly
COLUMNS
    m  'MARKER'  'INTORG'
    x  profit 3  assembly 3
    m  'MARKER'  'INTEND'
    y  profit 5  glass 2
    y  assembly 2  spare 1
RHS
    b  glass 12  assembly 18
    b  profit -10
RANGES
    r  assembly 15
BOUNDS
 UP u  x  4
ENDATA
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "a.mps").write_bytes(MPS)
    (tmp_path / "b.mps.gz").write_bytes(gzip.compress(MPS))
    (tmp_path / "c.mps.bz2").write_bytes(bz2.compress(MPS))
    (tmp_path / "notes.txt").write_text("not an LP")
    return tmp_path


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)
def test_each_part_runs_on_the_gallery_with_right_answers(part, capsys):
    if part is pdlp and not find_spec("ortools"):
        pytest.skip("needs ortools")
    if part is growth and sys.platform != "linux":
        pytest.skip("reads memory from /proc")
    figures = part.run(Settings(quick=True))
    assert figures
    assert all(figure.right for figure in figures)
    assert all(figure.value > 0 for figure in figures if "mean gap" not in figure.name)
    for table in capsys.readouterr().out.split("\n## ")[1:]:
        rows = table.splitlines()[2:]
        assert len(rows) > 2
        assert len({row.count("|") for row in rows}) == 1


def test_a_folder_is_read_in_every_format(folder):
    found = dict(programs(folder, 0))
    assert list(found) == ["a", "b", "c"]
    for lp in found.values():
        assert lp.objective(np.array([2.0, 6.0])) == -46
        np.testing.assert_array_equal(lp.row_lower, [-np.inf, 3])
        assert optimality_error(lp, Point(np.array([2.0, 6.0]), np.array([-1.5, -1]))) == 0


def test_the_command_times_a_folder_and_draws_its_profile(folder, monkeypatch, capsys):
    picture = folder / "images" / "profile.png"
    arguments = [folder, "--large", folder, "--profile", picture]
    monkeypatch.setattr(sys, "argv", ["benchmarks", *map(str, arguments)])
    monkeypatch.setattr("logging.disable", lambda level: None)
    with pytest.raises(SystemExit) as stop:
        main("", whole.run, core.run)
    assert not stop.value.code
    printed = capsys.readouterr().out
    assert printed.count("| surrogate | 3 of 3 | 3 |") == 3
    assert printed.count("| highs | 3 of 3 | 3 |") == 3
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_command_runs_the_parts_and_lps_that_are_asked_for(folder, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["", str(folder), "--only", "b,c", "--parts", "smallest"])
    monkeypatch.setattr("logging.disable", lambda level: None)
    with pytest.raises(SystemExit):
        main("", core.run, smallest.run)
    _, summary = capsys.readouterr().out.split("## Summary")
    assert summary.strip().splitlines()[2].startswith("| the core alone on b / highs")
    assert "fastest" not in summary


def test_the_peer_is_the_fastest_method_that_solves_the_lp(folder, monkeypatch, capsys):
    runs = {"ipx": Run(4.0, True), "simplex": Run(2.0, True), "hipo": Run(1.0, False, "unknown")}
    monkeypatch.setattr(core, "methods", lambda: list(runs))
    monkeypatch.setattr(core, "run_highs", lambda lp, limit, method: runs[method])
    core.run(Settings(folder, only=("a",)))
    assert "| highs | 1 of 1 | 1 | 2 |" in capsys.readouterr().out


def test_threads_are_left_out_without_a_long_solve(folder, monkeypatch, capsys):
    monkeypatch.setattr(threads, "LONG_RUN", np.inf)
    assert threads.run(Settings(folder)) == []
    assert "left out" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["production", "transport"])
def test_the_check_of_sensitivity_refuses_a_wrong_slope_or_range(name):
    instance = Instance.from_model(GALLERY[name](10))
    found = pyomo_surrogate.sensitivity(instance.model, instance.variables + instance.constraints)
    assert sensitivity.is_confirmed(instance, found)
    for forgery in ({"slope_up": 1.001 * found.slope_up}, {"valid_from": -np.inf}):
        assert not sensitivity.is_confirmed(instance, found.assign(**forgery))


def test_an_unsolved_lp_counts_as_the_time_limit_and_is_not_right(folder, capsys):
    (folder / "a.mps").write_bytes(MPS.replace(b"glass 12", b"glass -1"))
    figures = core.run(Settings(folder, time_limit=500))
    assert {figure.verdict for figure in figures} == {"not all answers right"}
    assert "| 500 (infeasible) | 500 (infeasible) |" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ([2 + 5e-4, 6 - 3e-4], [0, -1.5, -1]),
        ([2, 5], [0, -1.5, -1]),
        ([2, 6], [0, 0, -2]),
        ([2, 6], [0, 1.5, 1]),
        ([2, np.nan], [0, -1.5, -1]),
    ],
    ids=["infeasible", "not the best", "dual infeasible", "wrong signs", "missing"],
)
def test_the_check_refuses_a_wrong_answer(x, y):
    assert Run.checked(1.0, wyndor(), Point(np.array(x, float), np.array(y, float))).fault


def test_missing_objectives_do_not_agree():
    assert not agree([1.0, np.nan], [1.0, np.nan])


def test_ratios_and_the_profile_of_a_race():
    race = Race("title", "ours", "peer")
    race.add("one", wyndor(), Run(1.0, True), Run(2.0, True))
    race.add("two", wyndor(), Run(8.0, True), Run(2.0, True))
    race.add("three", wyndor(), Run(1.0, True), Run.unsolved(3.0, 16.0, "time limit"))
    assert (race.mean, race.right) == (pytest.approx(0.5), True)
    curves = performance_profile.slowdowns(race)
    assert (curves["ours"].tolist(), curves["peer"].tolist()) == ([1, 1, 4], [1, 2])


def test_verdicts():
    assert Figure("", 0.5, True, most=0.5).verdict == "met"
    assert Figure("", 0.6, True, most=0.5).verdict == "missed"
    assert Figure("", 1.5, True, least=1.6).verdict == "missed"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["no-such-folder"], "holds no .mps"),
        (["--time-limit", "0"], "not a positive number"),
        (["--only", "afiro"], "no LP named 'afiro'"),
        (["--parts", "cor"], "no part named 'cor'"),
    ],
)
def test_bad_arguments_are_refused(arguments, complaint, capsys):
    with pytest.raises(SystemExit):
        read_settings("", arguments, ["core", "corner"])
    assert complaint in capsys.readouterr().err


def test_pdlp_is_left_out_without_its_interpreter(tmp_path, capsys):
    assert pdlp.run(Settings(pdlp_python=str(tmp_path / "python"))) == []
    assert "cannot import ortools" in capsys.readouterr().out
