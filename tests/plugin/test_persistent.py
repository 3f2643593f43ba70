"""Scripts that were written for a persistent HiGHS."""

import gc
import itertools
import pickle
import weakref

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import NoSolutionError

from pyomo_surrogate import ModelError, SurrogateError

FACTORIES = [pyo.SolverFactory, SolverFactory]


def plant(domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.hours = pyo.Param(initialize=17, mutable=True)
    m.x, m.y = pyo.Var(bounds=(0, 4), within=domain), pyo.Var(bounds=(0, 6))
    m.work = pyo.Constraint(rule=lambda _: 3 * m.x + 2 * m.y <= m.hours)
    m.goal = pyo.Objective(expr=3 * m.x + 5 * m.y, sense=pyo.maximize)
    return m


def script(solver, updates, domain):
    m, seen = plant(domain), []

    def solve():
        solver.solve(m)
        seen.extend((m.x.value, m.y.value))

    updates.check_for_new_or_removed_constraints = updates.check_for_new_objective = False
    updates.update_constraints = updates.update_objective = False
    solver.set_instance(m)
    solve()
    m.cap = pyo.Constraint(expr=m.y <= 4)
    solver.add_constraints([m.cap])
    solve()
    # It stays active in the model.
    solver.remove_constraints([m.cap])
    solve()
    m.hours = 14
    solver.update()
    m.part = pyo.Block()
    m.part.floor = pyo.Constraint(expr=m.x >= 2)
    solver.add_block(m.part)
    solve()
    solver.remove_block(m.part)
    m.y.setub(5)
    solver.update_variables([m.y])
    solve()
    m.other = pyo.Objective(expr=m.y - m.x)
    m.other.deactivate()
    solver.set_objective(m.other)
    solve()
    return seen


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("factory", FACTORIES)
def test_a_script_gets_what_it_gets_from_highs(factory, domain):
    ours, theirs = factory("surrogate"), pyo.SolverFactory("appsi_highs")
    expected = script(theirs, theirs.update_config, domain)
    assert script(ours, ours.config.auto_updates, domain) == pytest.approx(expected)


SWITCHES = (
    *("check_for_new_objective", "update_objective"),
    *("check_for_new_or_removed_constraints", "update_constraints"),
)


def edits_by_hand(solver, updates, states):
    m, seen = plant(), []
    m.other, m.cap = pyo.Objective(expr=m.y - m.x), pyo.Constraint(expr=m.y <= 4)
    m.other.deactivate()
    m.cap.deactivate()
    for name, state in zip(SWITCHES, states, strict=True):
        setattr(updates, name, state)
    solver.solve(m)
    for edit, given in (
        (solver.add_constraints, [m.cap]),
        (solver.remove_constraints, [m.work]),
        (solver.set_objective, m.other),
    ):
        edit(given)
        solver.solve(m)
        seen.extend((m.x.value, m.y.value))
    return seen


@pytest.mark.parametrize("states", list(itertools.product([False, True], repeat=4)))
@pytest.mark.parametrize("factory", FACTORIES)
def test_each_switch_counts_as_it_does_for_highs(factory, states):
    ours, theirs = factory("surrogate"), pyo.SolverFactory("appsi_highs")
    expected = edits_by_hand(theirs, theirs.update_config, states)
    assert edits_by_hand(ours, ours.update_config, states) == pytest.approx(expected)


@pytest.mark.parametrize("factory", FACTORIES)
def test_set_objective_chooses_among_active_objectives(factory):
    m, solver = plant(), factory("surrogate")
    solver.update_config.check_for_new_objective = False
    solver.set_instance(m)
    m.other = pyo.Objective(expr=m.y - m.x)
    with pytest.raises(ModelError, match="2 active objectives"):
        solver.solve(m)
    solver.set_objective(m.other)
    solver.solve(m)
    assert (m.x.value, m.y.value) == (4, 0)


@pytest.mark.parametrize("factory", FACTORIES)
def test_the_model_has_the_last_word_while_the_checks_are_on(factory):
    m, solver = plant(), factory("surrogate")
    solver.set_instance(m)
    solver.remove_constraints([m.work])
    for method in ("add_variables", "remove_variables", "add_params", "remove_parameters"):
        getattr(solver, method)([])
    solver.update_parameters()
    solver.solve(m)
    assert m.x.value == pytest.approx(5 / 3)


@pytest.mark.parametrize("factory", FACTORIES)
def test_the_getters_of_appsi(factory):
    m, solver = plant(), factory("surrogate")
    solver.update_config.update_params = solver.update_config.treat_fixed_vars_as_params = False
    solver.solve(m, load_solutions=False)
    assert solver.get_primals()[m.y] == 6
    assert solver.get_duals() == pytest.approx({m.work: 1})
    assert solver.get_slacks([m.work]) == pytest.approx({m.work: 0})
    assert solver.get_reduced_costs([m.y])[m.y] == pytest.approx(3)
    solver.load_vars([m.y])
    assert (m.x.value, m.y.value) == (None, 6)
    m.hours = -1
    solver.solve(m, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    with pytest.raises(NoSolutionError):
        solver.load_vars()


def test_the_settings_of_appsi():
    m, solver = plant(pyo.Integers), pyo.SolverFactory("surrogate")
    solver.config.stream_solver, solver.config.mip_gap = True, 0.25
    solver.highs_options = {"time_limit": 50}
    options = solver.solve(m)._surrogate.record.options
    assert (options.rel_gap, options.time_limit) == (0.25, 50)


@pytest.mark.parametrize("factory", FACTORIES)
def test_calls_out_of_order_say_what_is_missing(factory):
    m, solver = plant(), factory("surrogate")
    with pytest.raises(SurrogateError, match="set_instance"):
        solver.add_constraints([m.work])
    with pytest.raises(ModelError, match="Expected a Pyomo model"):
        solver.set_instance("m")
    solver.set_instance(m)
    with pytest.raises(SurrogateError, match="no results yet"):
        solver.get_duals()


@pytest.mark.parametrize("factory", FACTORIES)
def test_the_solver_keeps_no_model_alive_and_can_be_pickled(factory):
    m, solver = plant(), factory("surrogate")
    solver.solve(m)
    solver.remove_constraints([m.work])
    pickle.loads(pickle.dumps(solver)).solve(m.clone())
    alive = weakref.ref(m)
    del m
    gc.collect()
    assert alive() is None
