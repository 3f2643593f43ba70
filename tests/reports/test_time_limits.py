"""A time limit leaves room for the table. Here the table is said to take longer than any limit."""

from importlib import import_module

from models import infeasible_plan, production
from pyomo_surrogate import explain, sensitivity


def with_endless_table(monkeypatch, function):
    monkeypatch.setattr(import_module(function.__module__), "TABLE_READINGS", 1e15)


def test_explain_stops_cutting_down_in_time_for_the_table(monkeypatch):
    model = infeasible_plan.build(100)
    assert explain(model, time_limit=1000).attrs["irreducible"]
    with_endless_table(monkeypatch, explain)
    assert explain(model, time_limit=1000).attrs == {"status": "infeasible", "irreducible": False}
    assert explain(model).attrs["irreducible"]


def test_sensitivity_stops_its_slopes_in_time_for_the_table(monkeypatch, caplog):
    model = production.build(20)
    with_endless_table(monkeypatch, sensitivity)
    whole, cut = sensitivity(model), sensitivity(model, time_limit=1000)
    assert whole.notna().all(axis=None)
    assert cut.index.equals(whole.index)
    assert cut.isna().all(axis=None)
    assert "the time limit ran out" in caplog.text
