from importlib import import_module

import numpy as np
import pyomo.environ as pyo
import pytest

from models import dispatch
from pyomo_surrogate import report

FEASIBLE = ["production", "transport", "dispatch", "portfolio"]
DISCRETE = ["unit_commitment", "facility_location"]


def optimum(model, solver, **options):
    results = pyo.SolverFactory(solver).solve(model, options=options)
    pyo.assert_optimal_termination(results)
    return report(model, results).summary["objective"]


@pytest.mark.parametrize(
    ("name", "heading"),
    [
        ("production", "slope_down"),
        ("transport", "Shipments"),
        ("dispatch", "Nodal prices"),
        ("portfolio", "Holdings"),
        ("markowitz", "With few holdings too"),
        ("unit_commitment", "leave unpaid"),
        ("facility_location", "Open sites"),
        ("roster", "one_a_day[nurse1,2030-01-07]"),
        ("routing", "use[0,"),
        ("infeasible_plan", "service[2]"),
    ],
)
def test_each_model_prints_its_findings(name, heading, capsys):
    import_module(f"models.{name}").main()
    assert heading in capsys.readouterr().out


@pytest.mark.parametrize("name", FEASIBLE)
@pytest.mark.parametrize("size", [100, 1500])
def test_highs_finds_the_same_optimum_on_a_second_build(name, size):
    build = import_module(f"models.{name}").build
    model = build(size)
    assert model.nvariables() == pytest.approx(size, rel=0.1)
    assert optimum(model, "surrogate") == pytest.approx(optimum(build(size), "highs"), rel=1e-7)


@pytest.mark.parametrize("name", DISCRETE)
@pytest.mark.parametrize("size", [100, 600])
def test_highs_finds_the_same_best_plan(name, size):
    build = import_module(f"models.{name}").build
    model = build(size)
    assert model.nvariables() == pytest.approx(size, rel=0.1)
    right = optimum(build(size), "highs", mip_rel_gap=0)
    assert optimum(model, "surrogate", rel_gap=0) == pytest.approx(right, rel=1e-7)


def test_dispatch_stays_feasible_when_demand_moves():
    model, rng = dispatch.build(500), np.random.default_rng(0)
    before = optimum(model, "surrogate")
    for demand in model.demand.values():
        demand.value *= rng.uniform(1, 1.2)
    assert optimum(model, "surrogate") > before
