"""Limits, Ctrl-C and threads."""

import gc
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.contrib.solver.common.util import NoDualsError, NoOptimalSolutionError

from models import dispatch
from pyomo_surrogate.core.outcome import Status
from pyomo_surrogate.plugin.functions import solving
from tests.plugin.examples import (
    CtrlC,
    highs_optimum,
    legacy_solver,
    new_solver,
    optimum_of,
    solve,
    status_of,
    wyndor,
)


@pytest.mark.parametrize(
    ("options", "status"),
    [({"time_limit": 0}, "maxTimeLimit"), ({"iteration_limit": 1}, "maxIterations")],
)
def test_a_limit_is_named_and_no_infeasible_point_is_loaded(options, status, caplog):
    m, solver = dispatch.build(300), legacy_solver()
    results = solver.solve(m, options=options)
    assert (status_of(results), results.solver.status) == (status, "aborted")
    assert all(variable.value is None for variable in m.generate.values())
    assert "limit" in caplog.text
    assert optimum_of(m, solver) == optimum_of(dispatch.build(300))


@pytest.fixture(params=[Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.STALLED])
def _stopping_at_a_feasible_point(request, monkeypatch):
    solve_fully = solving.solve

    def stop(*arguments, **keywords):
        solution = solve_fully(*arguments, **keywords)
        return replace(solution, status=request.param, y=None, reduced_cost=None)

    monkeypatch.setattr(solving, "solve", stop)


@pytest.mark.usefixtures("_stopping_at_a_feasible_point")
@pytest.mark.parametrize("at_once", [True, False])
def test_a_feasible_point_is_loaded_without_duals(at_once):
    m = wyndor()
    m.dual[m.first] = 7
    results = solve(m, load_solutions=at_once)
    if not at_once:
        m.solutions.load_from(results)
    assert not pyo.check_optimal_termination(results)
    assert (results.problem.lower_bound, results.problem.upper_bound) == (36, float("inf"))
    assert (m.x.value, len(m.dual)) == (2, 0)


@pytest.mark.usefixtures("_stopping_at_a_feasible_point")
def test_a_feasible_point_in_the_new_interface():
    m = wyndor()
    with pytest.raises(NoOptimalSolutionError):
        new_solver().solve(m)
    assert m.x.value is None
    results = new_solver().solve(m, raise_exception_on_nonoptimal_result=False)
    assert (results.solution_status, m.x.value) == (SolutionStatus.feasible, 2)
    with pytest.raises(NoDualsError):
        results.solution_loader.get_duals()


def test_the_solver_is_usable_after_ctrl_c():
    m, solver = dispatch.build(300), legacy_solver()
    with pytest.raises(KeyboardInterrupt):
        solver.solve(m, tee=CtrlC("started"))
    assert gc.isenabled()
    assert all(variable.value is None for variable in m.generate.values())
    assert optimum_of(m, solver) == optimum_of(dispatch.build(300))


def test_a_real_signal_and_the_clock_stop_a_compiled_loop():
    m, solver = dispatch.build(3000), legacy_solver()
    endless = {"method": "I", "iteration_limit": 10**15}
    assert status_of(solver.solve(m, options=endless, timelimit=0.2)) == "maxTimeLimit"
    ctrl_c = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            ctrl_c.start(), solver.solve(m, options=endless)
    finally:
        ctrl_c.cancel()
        signal.signal(signal.SIGINT, previous)
    assert optimum_of(m, solver) == pytest.approx(highs_optimum(m))


def test_separate_solvers_in_separate_threads():
    def values(model):
        optimum_of(model)
        return [variable.value for variable in model.generate.values()]

    alone = [values(dispatch.build(400, seed)) for seed in range(6)]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(values, [dispatch.build(400, seed) for seed in range(6)])) == alone
    assert gc.isenabled()
