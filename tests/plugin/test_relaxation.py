"""The option `relax_integrality`, in `solve` and in the functions beside it."""

import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

from pyomo_surrogate import (
    OptionError,
    explain,
    relax,
    report,
    sensitivity,
    solve_scenarios,
)
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import solve as solve_arrays
from pyomo_surrogate.model.extract import extract
from tests.plugin.examples import legacy_solver, new_solver, optimum_of, solve


def knapsack():
    """The best load is worth 9. The relaxation takes a, b and a quarter of c, for 10."""
    m = pyo.ConcreteModel()
    m.room = pyo.Param(initialize=6, mutable=True)
    m.take = pyo.Var(["a", "b", "c"], within=pyo.Binary)
    a, b, c = m.take.values()
    m.weight = pyo.Constraint(expr=2 * a + 3 * b + 4 * c <= m.room)
    m.worth = pyo.Objective(expr=4 * a + 5 * b + 4 * c, sense=pyo.maximize)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def boxes():
    """Only a count from 2.5 to 2.75 is feasible."""
    m = pyo.ConcreteModel()
    m.count = pyo.Var(within=pyo.NonNegativeIntegers)
    m.order = pyo.Constraint(expr=12 * m.count >= 30)
    m.van = pyo.Constraint(expr=20 * m.count <= 55)
    return m


@pytest.mark.parametrize(
    "options",
    [
        {"relax_integrality": True},
        {"solve_relaxation": "on"},
        {"nomip": ""},
        {"nomip": None},
        {"relax": 1},
        {"MSK_IPAR_MIO_MODE": "MSK_MIO_MODE_IGNORED"},
    ],
    ids=str,
)
def test_every_name_in_every_place(options, caplog):
    configured = new_solver()
    configured.config.solver_options.set_value(options)
    for run in (
        lambda m: solve(m, options=options),
        legacy_solver(options=options).solve,
        lambda m: new_solver().solve(m, solver_options=options),
        configured.solve,
    ):
        results = run(m := knapsack())
        assert (m.take["c"].value, m.dual[m.weight]) == (0.25, 1)
        assert m.take["c"].is_binary()
        assert "nodes" not in report(m, results).summary
    assert not caplog.text


def test_a_bad_value_is_never_ignored():
    with pytest.raises(OptionError, match="'solve_relaxation' stands for 'relax_integrality'"):
        solve(knapsack(), options={"solve_relaxation": "maybe"})


def test_fractions_load_later_and_can_be_fixed_without_a_warning(caplog):
    m = knapsack()
    m.solutions.load_from(solve(m, relax_integrality=True, load_solutions=False))
    new_solver(relax_integrality=True).solve(m, load_solutions=False).solution_loader.load_vars()
    m.take["c"].fix()
    assert optimum_of(m, relax_integrality=True) == 10
    assert not caplog.text


@pytest.mark.parametrize("is_factor", [False, True])
def test_a_fixed_fraction_counts_however_small(is_factor):
    m = pyo.ConcreteModel()
    m.size = pyo.Param(initialize=2**30, mutable=True)
    m.open, m.ship = pyo.Var(within=pyo.Binary), pyo.Var()
    m.open.fix(2**-28)
    room = m.size * m.open
    m.link = pyo.Constraint(expr=(None, m.ship, room) if is_factor else m.ship <= room)
    m.most = pyo.Objective(expr=m.ship, sense=pyo.maximize)
    assert (optimum_of(m), optimum_of(m, relax_integrality=True)) == (0, 4)
    found = solve_scenarios(m, pd.DataFrame({"size": [2**31]}), relax_integrality=True)
    assert found.summary["objective"].item() == 8
    assert sensitivity(m, m.size, relax_integrality=True)["slope_up"].item() == 2**-28


@pytest.mark.parametrize("warmstart", [None, True])
def test_one_solver_goes_back_and_forth(warmstart):
    m, solver = knapsack(), legacy_solver()
    for m.room, whole, relaxed in [(6, 9, 10), (4, 5, 22 / 3), (8, 9, 12), (6, 9, 10)]:
        for is_relaxed, best in [(True, relaxed), (False, whole), (True, relaxed)]:
            solver.solve(m, relax_integrality=is_relaxed, warmstart=warmstart)
            assert pyo.value(m.worth) == pytest.approx(best)


def test_sos_constraints_are_left_out():
    m = knapsack()
    m.one = pyo.SOSConstraint(var=m.take, sos=1)
    assert (optimum_of(m), optimum_of(m, relax_integrality=True)) == (5, 10)
    found = solve_scenarios(m, pd.DataFrame({"room": [6]}), relax_integrality=True)
    assert found.summary["objective"].item() == 10


def test_a_quadratic_objective_with_a_tie_break_on_another_integer():
    m = boxes()
    m.spare = pyo.Var(within=pyo.Integers, bounds=(0.5, 3))
    m.miss = pyo.Objective(expr=(m.count - 2.6) ** 2)
    solve(m, relax_integrality=True, tie_break=[m.spare])
    assert (m.count.value, m.spare.value) == pytest.approx((2.6, 0.5))


def test_a_kernel_model():
    m = pmo.block()
    m.count = pmo.variable(domain=pmo.Integers, ub=2.5)
    m.most = pmo.objective(m.count, sense=pmo.maximize)
    assert optimum_of(m, relax_integrality=True) == 2.5


def test_arrays():
    assert solve_arrays(extract(knapsack()).lp, Options(relax_integrality=True)).objective == -10


def test_explain_and_relax():
    m = boxes()
    assert (explain(m).attrs["status"], len(relax(m))) == ("infeasible", 1)
    assert explain(m, options={"nomip": ""}).attrs["status"] == "optimal"
    assert relax(m, relax_integrality=True).empty
    m.count.fix(2)
    assert relax(m, m.count, relax_integrality=True)["relaxed"].tolist() == [2.5]


def test_relax_keeps_a_whole_param_whole():
    m = boxes()
    m.vans = pyo.Param(initialize=0, mutable=True, within=pyo.NonNegativeIntegers)
    m.van.set_value(20 * m.count <= 40 * m.vans)
    m.cost = pyo.Objective(expr=m.count)
    assert relax(m, m.vans, relax_integrality=True)["relaxed"].tolist() == [2]
    m.van.set_value(20 * m.count <= 55 * m.vans)
    assert relax(m, m.vans, relax_integrality=True)["relaxed"].tolist() == [1]


def test_sensitivity():
    m = knapsack()
    m.unused = pyo.Var(within=pyo.Binary)
    found = sensitivity(m, relax_integrality=True)
    assert found.loc["weight"].tolist() == [1, 1, 5, 9]
    assert "unused" in found.index
    assert sensitivity(m, m.room, options={"solve_relaxation": True})["slope_up"].item() == 1


def test_scenarios_may_fix_an_integer_at_a_fraction(caplog):
    m = knapsack()
    m.take["a"].fix(1)
    table = pd.DataFrame({"room": [6, 6, 6], "take[a]": [1, 0.5, 1.5]})
    found = solve_scenarios(m, table, relax_integrality=True)
    assert found.summary["status"].tolist() == ["optimal", "optimal", "error"]
    assert found.summary["objective"].tolist()[:2] == [10, 9]
    assert found.gaps.empty
    assert not caplog.text
