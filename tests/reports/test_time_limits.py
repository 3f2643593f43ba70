"""A time limit leaves room for the table. No test here depends on how long anything takes."""

from importlib import import_module

import pandas as pd
import pytest

from models import infeasible_plan, production
from pyomo_surrogate import explain, sensitivity
from pyomo_surrogate.core.analysis.sensitivity.slopes import Slopes
from pyomo_surrogate.core.runtime import budget


def test_explain_stops_cutting_down_in_time_for_the_table(monkeypatch):
    model = infeasible_plan.build(100)
    assert explain(model, time_limit=1000).attrs["irreducible"]
    monkeypatch.setattr(import_module(explain.__module__), "TABLE_READINGS", 1e15)
    assert explain(model, time_limit=1000).attrs == {"status": "infeasible", "irreducible": False}
    assert explain(model).attrs["irreducible"]


@pytest.mark.parametrize("detail", [False, True])
def test_sensitivity_asks_for_no_slope_past_the_limit(monkeypatch, caplog, detail):
    model, asked, of_bound = production.build(20), [], Slopes.of_bound
    whole = sensitivity(model, detail=detail)
    assert whole.notna().all(axis=None)

    def slow_slope(*arguments):
        """The third line uses up the time."""
        asked.append(piece := of_bound(*arguments))
        if len(asked) == 6:
            monkeypatch.setattr(budget, "perf_counter", lambda: 1e300)
        return piece

    monkeypatch.setattr(Slopes, "of_bound", slow_slope)
    cut = sensitivity(model, detail=detail, time_limit=1000)
    assert len(asked) == 6
    whole.iloc[3:, -4:] = float("nan")
    pd.testing.assert_frame_equal(cut, whole)
    assert "the time limit ran out" in caplog.text
