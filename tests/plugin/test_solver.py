"""Pyomo's new interface."""

import io
import math

import pyomo.environ as pyo
import pytest
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError

from pyomo_surrogate import OptionError
from pyomo_surrogate.plugin.load.record import record_of
from tests.plugin.examples import duals_of, new_solver, optimum_of, wyndor


def test_results():
    m, stream, timer = wyndor(), io.StringIO(), HierarchicalTimer()
    results = new_solver().solve(m, tee=stream, timer=timer, method="newton")
    assert results.solution_status == SolutionStatus.optimal
    assert results.incumbent_objective == results.objective_bound == 36
    assert duals_of(m) == [0, 1.5, 1]
    assert results.solver_log == stream.getvalue() != ""
    assert results.solver_config.method == record_of(results).options.method == "newton"
    assert timer.get_total_time("solve") > 0


def test_the_loader_outlives_later_solves():
    m, solver = wyndor(), new_solver(load_solutions=False)
    m.unused = pyo.Var()
    loader = solver.solve(m).solution_loader
    m.hours = 21
    solver.solve(m)
    assert m.x.value is None
    assert loader.get_duals([m.second]) == loader.get_duals(m.second) == {m.second: 1.5}
    assert list(loader.get_vars([m.x, m.unused]).values()) == [2]
    loader.load_solution()
    assert (m.x.value, duals_of(m), m.slack[m.first]) == (2, [0, 1.5, 1], 2)


def test_no_optimum_raises_as_the_config_says():
    m, solver = wyndor(), new_solver()
    solver.solve(m)
    m.hours = -1
    with pytest.raises(NoOptimalSolutionError, match="explain"):
        solver.solve(m)
    assert (m.x.value, len(m.dual)) == (2, 0)
    with pytest.raises(NoFeasibleSolutionError, match="infeasible"):
        solver.solve(m, raise_exception_on_nonoptimal_result=False)
    results = solver.solve(m, raise_exception_on_nonoptimal_result=False, load_solutions=False)
    assert results.termination_condition == TerminationCondition.provenInfeasible
    assert results.solution_status == SolutionStatus.noSolution
    assert (results.incumbent_objective, results.objective_bound) == (None, math.inf)


def test_a_calls_options_win_and_do_not_leak():
    solver = new_solver(threads=1, solver_options={"time_limit": 70, "presolve": False})
    used = record_of(solver.solve(wyndor(), time_limit=50, solver_options={"scaling": 0})).options
    assert (used.threads, used.time_limit, used.presolve, used.scaling) == (1, 50, False, False)
    used = record_of(solver.solve(wyndor())).options
    assert (used.time_limit, used.scaling) == (70, True)


def test_bad_options(caplog):
    with pytest.raises(OptionError, match="'tolerance' must be"):
        new_solver().solve(wyndor(), tolerance=5)
    with pytest.raises(OptionError, match="nearest valid one is 'time_limit'"):
        new_solver().solve(wyndor(), timelimit=5)
    with pytest.raises(OptionError, match="'warmstart' must be"):
        new_solver().solve(wyndor(), warmstart="always")
    with pytest.raises(OptionError, match="must be a dict or a string"):
        new_solver().solve(wyndor(), solver_options=["method"])
    new_solver().solve(wyndor(), solver_options="metod=I")
    assert "nearest valid one is 'method'" in caplog.text


def test_integer_gaps_are_accepted_and_loosen_nothing():
    assert new_solver().solve(wyndor(), rel_gap=0.5, abs_gap=9).incumbent_objective == 36
    assert optimum_of(wyndor(), rel_gap=0.5, abs_gap=9) == 36
