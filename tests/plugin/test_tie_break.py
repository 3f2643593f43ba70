import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

from pyomo_surrogate import ModelError, OptionError
from tests.plugin.examples import legacy_solver, new_solver


def plants():
    """Three plants tie on cost, and a fourth is dearer."""
    m = pyo.ConcreteModel()
    m.make = pyo.Var("abcd", bounds=(0, 6))
    m.demand = pyo.Constraint(expr=sum(m.make.values()) == 10)
    m.cost = pyo.Objective(expr=3 * sum(m.make.values()) + 1e-6 * m.make["d"])
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def made(m):
    return [variable.value for variable in m.make.values()]


@pytest.mark.parametrize("make_solver", [legacy_solver, new_solver])
def test_each_entry_chooses_among_what_the_earlier_leave(make_solver):
    m, solver = plants(), make_solver()
    a, b, c, d = m.make.values()
    solver.solve(m, tie_break=[a, -1e9 * d - b])
    assert made(m) == [0, 6, 4, 0]
    solver.solve(m, tie_break=[-c, b + 5])
    assert made(m) == [4, 0, 6, 0]
    assert m.dual[m.demand] == 3


def test_an_inactive_objective_keeps_its_sense_and_can_be_named():
    m = plants()
    m.local = pyo.Objective(expr=2 * m.make["c"] + m.make["b"], sense=pyo.maximize)
    m.local.deactivate()
    for options in ({"tie_break": [m.local]}, {"tie_break": m.local}, "tie_break=local"):
        results = legacy_solver().solve(m, options=options)
        assert (made(m), results.problem.upper_bound) == ([0, 4, 6, 0], 30)


def test_a_variable_that_only_a_tie_break_has_gets_its_value():
    m = plants()
    m.spare = pyo.Var(bounds=(2, 5))
    legacy_solver().solve(m, tie_break=[-m.spare])
    assert m.spare.value == 5


def test_the_nearest_optimum_is_taken_from_what_is_left():
    m = plants()
    for variable in m.make.values():
        variable.value = 1
    legacy_solver().solve(m, tie_break=[m.make["a"]], solution="nearest")
    assert made(m) == pytest.approx([0, 5, 5, 0])


def test_a_kernel_block():
    m = pmo.block()
    m.x, m.y = pmo.variable(lb=0), pmo.variable(lb=0)
    m.both, m.cost = pmo.constraint(m.x + m.y >= 2), pmo.objective(m.x + m.y)
    for first, second in ((m.x, m.y), (m.y, m.x)):
        legacy_solver().solve(m, tie_break=[first])
        assert (first.value, second.value) == (0, 2)


def test_a_bad_entry_is_named_and_nothing_is_loaded():
    m, other = plants(), plants()
    m.endless = pyo.Var()
    a = m.make["a"]
    for entry, error, text in (
        (a**2, ModelError, r"entry 1 of tie_break.*make\[a\]\*\*2"),
        (m.endless, ModelError, "Entry 1 of tie_break, 'endless', is unbounded"),
        (other.make["b"], ModelError, r"make\[b\].*not part of this model"),
        (m.make, OptionError, "Entry 1 of tie_break, 'make'"),
        (m.demand, OptionError, "Entry 1 of tie_break, 'demand'"),
        (a >= 1, OptionError, "Entry 1 of tie_break"),
        ("nothing", OptionError, "'nothing'"),
    ):
        with pytest.raises(error, match=text):
            legacy_solver().solve(m, tie_break=[a, entry])
    assert made(m) == [None] * 4


def test_an_infeasible_model_stays_so():
    m = plants()
    m.make.setub(1)
    results = legacy_solver().solve(m, tie_break=[m.make["a"]])
    assert results.solver.termination_condition == "infeasible"
