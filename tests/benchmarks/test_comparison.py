"""The commands behind the figures of docs/method.md and docs/analysis.md."""

import pandas as pd
import pytest
from matplotlib.image import imread

from benchmarks.analysis import conflicts
from benchmarks.comparison import methods, paths
from benchmarks.timing.instances import Instance
from pyomo_surrogate import explain
from tests.lps import load_into_highs, make_lp, wyndor

# The first two rows conflict, and the third is beside the point.
INFEASIBLE = make_lp([[1, 1], [-1, -1], [1, 0]], [1, 1], row_lower=[5, -3, 1])


def test_the_table_has_each_method_on_each_problem_and_shows_failures(tmp_path, capsys):
    load_into_highs(wyndor()).writeModel(str(tmp_path / "small.mps"))
    methods.main([str(tmp_path), "--steps", "100"])
    header, _, *rows = (
        [cell.strip(" `") for cell in line.strip("|").split("|")]
        for line in capsys.readouterr().out.splitlines()
        if line.startswith("|")
    )
    table = pd.DataFrame(rows, columns=header).set_index("problem")
    assert list(table) == ["size", *methods.METHODS]
    assert table.loc["small", "I"].startswith("limit")
    assert table["exact"].str.match(r"\d+ \(").all()


def test_the_picture_is_drawn(tmp_path):
    paths.draw(tmp_path / "paths.png")
    assert imread(tmp_path / "paths.png").shape == imread(paths.PICTURE).shape


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        (["row[1]", "row[2]"], "irreducible"),
        (["row[1]"], "HiGHS does not confirm the conflict"),
        (["row[1]", "row[2]", "row[3]"], "HiGHS does not confirm that row[3] is needed"),
    ],
)
def test_highs_refuses_a_conflict_with_a_member_too_few_or_too_many(rows, verdict):
    instance = Instance.from_lp(INFEASIBLE)
    conflict = explain(instance.model)
    conflict.loc["row[3]"] = ["constraint", "lower", 1.0, 0.0]
    assert conflicts.check_with_highs(instance, conflict.loc[rows]) == verdict
