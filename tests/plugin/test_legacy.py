"""The calling conventions of `pyomo.environ.SolverFactory`."""

import copy
import pickle

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.opt import SolutionStatus, SolverResults

from pyomo_surrogate import OptionError
from pyomo_surrogate.plugin.load.record import record_of
from tests.plugin.examples import (
    duals_of,
    legacy_solver,
    new_model,
    optimum_of,
    solve,
    status_of,
    wyndor,
)


def options_used(solver, **keywords):
    return record_of(solver.solve(wyndor(), **keywords)).options


def test_what_frameworks_ask_of_a_solver():
    with legacy_solver(solver_io="lp") as solver:
        assert solver.name == "surrogate"
        assert solver.available() is solver.available(exception_flag=False) is True
        assert solver.license_is_valid()
        assert solver.warm_start_capable()
        assert solver.has_capability("linear")
        assert all(map(solver.has_capability, ("integer", "sos1", "sos2")))
        assert solver.has_capability("quadratic_objective")
        assert solver.has_capability("quadratic_constraint")
        assert len(solver.version()) == 3


def test_the_results_describe_the_problem():
    results = solve(wyndor())
    assert type(results) is SolverResults
    assert pyo.check_optimal_termination(results)
    problem = results["Problem"][0]
    assert problem["Lower bound"] == problem["Upper bound"] == 36
    assert problem.sense == pyo.maximize
    sizes = problem.number_of_constraints, problem.number_of_variables, problem.number_of_nonzeros
    assert sizes == (3, 2, 4)
    assert results.solver.time > 0


def test_keywords_about_files_are_accepted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keywords = {"keepfiles": True, "solver_io": "nl", "solnfile": "out.sol", "io_options": {}}
    assert optimum_of(wyndor(), symbolic_solver_labels=True, logfile=None, **keywords) == 36
    assert not list(tmp_path.iterdir())


def test_suffixes_may_be_none_or_for_export_only():
    m = wyndor()
    m.del_component("dual")
    m.dual = None
    m.rc.direction = pyo.Suffix.EXPORT
    m.rc[m.x] = 7
    assert optimum_of(m) == 36
    assert list(m.rc.values()) == [7]


@pytest.mark.parametrize("symbolic", [False, True])
def test_deferred_loading(symbolic):
    m = new_model(x=(-3, 2), y=(0, 9))
    m.row = pyo.Constraint(expr=m.y >= 1)
    m.cost = pyo.Objective(expr=4 * m.x + 2 * m.y)
    results = solve(m, load_solutions=False, symbolic_solver_labels=symbolic)
    assert (m.x.value, len(m.dual), len(results.solution)) == (None, 0, 1)
    assert results.solution(0).status == SolutionStatus.optimal
    assert ("y" in results.solution(0).variable) == symbolic
    solve(wyndor())
    m.solutions.load_from(results)
    assert (m.x.value, m.rc[m.x], m.dual[m.row], m.slack[m.row]) == (-3, 4, 2, 0)
    assert not m.x.stale


@pytest.mark.parametrize("at_once", [True, False])
def test_store_to_gives_duals_that_no_suffix_declares(at_once):
    m = wyndor()
    for name in ("dual", "rc", "slack"):
        m.del_component(name)
    results = solve(m, suffixes=["dual"], load_solutions=at_once)
    if not at_once:
        m.solutions.load_from(results)
    m.solutions.store_to(results)
    assert results["Solution"].Constraint["second"] == {"Dual": 1.5}
    assert results["Solution"].Variable["y"] == {"Value": 6}
    assert results["Solution"].Objective["profit"] == {"Value": 36}


@pytest.mark.parametrize("suffix", ["json", "yml"])
def test_results_can_be_written_and_read(tmp_path, suffix):
    if suffix == "yml":
        pytest.importorskip("yaml")
    m = wyndor()
    m.idle = pyo.Constraint(expr=(None, m.x, float("inf")))
    results = solve(m)
    m.solutions.store_to(results)
    results.write(filename=(path := str(tmp_path / f"results.{suffix}")))
    (read := SolverResults()).read(filename=path)
    assert read.solver.termination_condition == "optimal"
    assert read.solution.variable["y"]["Value"] == 6
    assert read.solution.constraint["second"]["Dual"] == 1.5


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_copies_of_a_solved_model_its_results_and_its_solver(duplicate):
    m, solver = wyndor(), legacy_solver(options={"method": "newton"})
    results = solver.solve(m)
    assert b"pyomo_surrogate" not in pickle.dumps([m, results])
    twin, twin_results, twin_solver = duplicate([m, results, solver])
    assert duals_of(twin) == duals_of(m.clone()) == [0, 1.5, 1]
    assert record_of(twin_results) is None
    twin.solutions.store_to(twin_results)
    assert twin_results.solution.constraint["second"]["Dual"] == 1.5
    twin.hours = 21
    assert optimum_of(twin, twin_solver) == 39
    assert twin_solver.options["method"] == "newton"
    assert m.x.value == 2


def test_another_solvers_results_have_no_record():
    assert record_of(pyo.SolverFactory("highs").solve(wyndor())) is None
    assert record_of(None) is None


def test_an_infeasible_solve_keeps_the_values_and_clears_the_duals(caplog):
    solve(m := wyndor())
    m.much = pyo.Constraint(expr=m.x + m.y >= 9)
    results = solve(m)
    assert (status_of(results), results.solver.status) == ("infeasible", "warning")
    assert (m.x.value, m.y.value, m.x.stale) == (2, 6, True)
    assert len(m.dual) == len(m.rc) == len(m.slack) == len(m.solutions) == 0
    assert "pyomo_surrogate.explain(model)" in caplog.text

    deferred = solve(m, load_solutions=False)
    assert len(deferred.solution) == 0
    m.solutions.load_from(deferred)
    with pytest.raises(NoOptimalSolutionError, match="infeasible"):
        solve(m, raise_exception_on_nonoptimal_result=True)


def test_every_way_to_give_an_option():
    given = {"tolerance": 1e-6}
    solvers = [legacy_solver(options=given), legacy_solver(solver_options=given)]
    solvers.append(legacy_solver(**given))
    for give in [
        lambda solver: solver.options.update(given),
        lambda solver: solver.options.__setitem__("tolerance", 1e-6),
        lambda solver: setattr(solver.options, "tolerance", 1e-6),
        lambda solver: setattr(solver, "options", given),
        lambda solver: solver.set_options("tolerance=1e-6 threads=1"),
        lambda solver: solver.set_options(given),
        lambda solver: setattr(solver.config, "tolerance", 1e-6),
        lambda solver: solver.config.solver_options.set_value(given),
    ]:
        give(solver := legacy_solver())
        solvers.append(solver)
    assert [options_used(solver).tolerance for solver in solvers] == [1e-6] * len(solvers)


@pytest.mark.parametrize(
    "keywords",
    [
        {"options": {"time_limit": 50}},
        {"solver_options": {"time_limit": 50}},
        {"options_string": "'time_limit=50 method=auto'"},
        {"timelimit": 50},
        {"time_limit": 50},
    ],
)
def test_a_calls_options_win_and_do_not_leak(keywords):
    solver = legacy_solver(options={"time_limit": 70, "threads": 1})
    used = options_used(solver, **keywords)
    assert (used.time_limit, used.threads) == (50, 1)
    assert options_used(solver).time_limit == 70


def test_settings_in_the_config_are_followed():
    m, solver = wyndor(), legacy_solver()
    solver.config.load_solutions = False
    solver.solve(m)
    assert m.x.value is None
    solver.solve(m, load_solutions=True)
    assert m.x.value == 2


def test_an_unknown_option_gets_a_warning(caplog):
    assert optimum_of(wyndor(), options={"tolerence": 1e-3}) == 36
    assert "'tolerence'. The nearest valid one is 'tolerance'" in caplog.text


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"options": {"method": "simplex"}}, "'method' must be one of"),
        ({"timelimit": -1}, "'time_limit' must be a number"),
        ({"options_string": "presolve"}, "name=value"),
        ({"options": ["presolve"]}, "name=value"),
        ({"warmstart": "perhaps"}, "'warmstart' must be"),
        ({"load_solution": False}, "nearest valid one is 'load_solutions'"),
    ],
)
def test_a_bad_value_or_keyword_gets_an_error(keywords, message):
    with pytest.raises(OptionError, match=message):
        solve(wyndor(), **keywords)
    with pytest.raises(OptionError, match=message):
        legacy_solver(**keywords).solve(wyndor())


@pytest.mark.parametrize("tee", [True, 1])
def test_the_log_goes_to_the_screen_and_the_file_only_on_request(tee, capsys, tmp_path):
    solver, path = legacy_solver(), tmp_path / "solve.log"
    solver.solve(wyndor(), tee=tee, logfile=path)
    log = capsys.readouterr().out
    for phrase in ("3 rows, 2 columns, 4 nonzeros", "Optimal", "verified", "objective 36"):
        assert phrase in log
    solver.solve(wyndor())
    assert capsys.readouterr().out == ""
    assert path.read_text() == log
    solver.solve(wyndor(), report_timing=True)
    assert "seconds required to extract" in capsys.readouterr().out


@pytest.mark.parametrize("at_once", [True, False])
def test_a_kernel_model(at_once):
    m = pmo.block()
    m.x = pmo.variable_list(pmo.variable(lb=0) for _ in range(2))
    m.one = pmo.variable(value=1, fixed=True)
    m.hours = pmo.parameter(18)
    m.inner = pmo.block()
    m.inner.first = pmo.constraint(m.x[0] <= 4 * m.one)
    m.inner.second = pmo.linear_constraint([m.x[1]], [2], ub=12)
    m.third = pmo.constraint(body=pmo.expression(3 * m.x[0] + 2 * m.x[1]), ub=m.hours)
    m.profit = pmo.objective(3 * m.x[0] + 5 * m.x[1], sense=pmo.maximize)
    m.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    results = solve(m, load_solutions=at_once)
    if not at_once:
        m.load_solution(results.solution)
    assert [x.value for x in m.x] == [2, 6]
    assert [m.dual[row] for row in (m.inner.first, m.inner.second, m.third)] == [0, 1.5, 1]
