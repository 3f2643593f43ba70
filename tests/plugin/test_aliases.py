"""The options about integers, and other solvers' names for options."""

import highspy
import pyomo.environ as pyo
import pytest

from pyomo_surrogate import OptionError
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.plugin.load.record import record_of
from pyomo_surrogate.plugin.options import read_options
from tests.plugin.examples import legacy_solver, new_solver, optimum_of, wyndor

NAMES = {
    "rel_gap": ["mip_rel_gap", "MIPGap", "mip tolerances mipgap", "ratioGap", "limits/gap"],
    "abs_gap": ["mip_abs_gap", "MIPGapAbs", "allowableGap", "dparam.mio_tol_abs_gap"],
    "node_limit": ["mip_max_nodes", "NodeLimit", "mip_limits_nodes", "maxNodes", "MAXNODE"],
    "time_limit": ["TimeLimit", "tmlim", "sec", "limits/time", "MSK_DPAR_OPTIMIZER_MAX_TIME"],
    "threads": ["Threads", "lp/threads", "iparam.num_threads"],
}


def options_of(solver, **keywords):
    return record_of(solver.solve(wyndor(), **keywords)).options


@pytest.mark.parametrize(("own", "name"), [(own, name) for own in NAMES for name in NAMES[own]])
def test_an_alias_sets_its_option(own, name, caplog):
    assert read_options({name: "3"}) == Options(**{own: 3})
    assert not caplog.text


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ({"Threads": -1, "limits/nodes": -1, "NodeLimit": float("inf"), "maxtime": 0}, {}),
        ({"MAXTIME": -60}, {"time_limit": 60}),
        ({"maxtime": -1}, {"time_limit": 1}),
        ({"NodeLimit": 0, "mipgap": 0, "optca": 0}, {"node_limit": 0, "rel_gap": 0, "abs_gap": 0}),
        ({"abs_gap": 1e-6, "Presolve": 0}, {"abs_gap": 1e-6, "presolve": False}),
        ({"rel_gap": 0.1, "mipgap": 0.2}, {"rel_gap": 0.1}),
        ({"mipgap": 0.2, "rel_gap": None}, {"rel_gap": 0.2}),
    ],
)
def test_special_values_and_two_names_at_once(given, meant, caplog):
    assert read_options(given) == Options(**meant)
    assert not caplog.text


@pytest.mark.parametrize(
    "given",
    [
        {"presolve": "choose", "mip_rel_gap": 1e-4, "mip_abs_gap": 1e-6},
        {"mip_max_nodes": 2**31 - 1, "solve_relaxation": False},
        {"Presolve": -1, "Method": -1, "MIPGap": 1e-4, "MIPGapAbs": 1e-10, "TimeLimit": 1e100},
        {"presolve": -1, "method": -1, "threads": -1},
        {"timelimit": 1e75, "mip limits nodes": 9223372036800000000, "absmipgap": "1e-06"},
        {"seconds": 1e8, "maxNodes": 2147483647, "allowableGap": 1e-10, "scaling": "automatic"},
        {"limits/time": 1e20, "lp/threads": 0, "parallel/maxnthreads": 8},
        {"SCALING": 163, "PRESOLVE": 1, "miprelstop": 1e-4, "maxtime": "0"},
        {"iparam.mio_mode": 1, "iparam.num_threads": 0, "dparam.mio_max_time": -1.0},
        {"nodlim": 0, "reslim": 1e10, "optcr": "0.0001"},
    ],
    ids=lambda given: next(iter(given)),
)
def test_other_solvers_defaults_change_nothing(given, caplog):
    assert read_options(given) == Options()
    for solver in (legacy_solver(), new_solver()):
        assert options_of(solver, solver_options=given) == Options()
    assert not caplog.text


def test_all_the_defaults_of_highs():
    defaults = highspy.Highs().getOptions()
    given = {name: getattr(defaults, name) for name in dir(defaults) if not name.startswith("_")}
    assert given["presolve"] == "choose"
    expected = Options(time_limit=float("inf"), threads=0)
    assert options_of(legacy_solver(), options=given) == expected


def test_a_default_does_not_undo_an_option_beside_it():
    given = {"TimeLimit": float("inf"), "solve_relaxation": False, "presolve": "choose"}
    wanted = {"time_limit": 50, "relax_integrality": True, "presolve": False}
    for solver in (legacy_solver(), new_solver()):
        assert options_of(solver, solver_options=given, **wanted) == Options(**wanted)
    assert read_options({"mipgap": 0.2, "mip_rel_gap": 1e-4}) == Options(rel_gap=0.2)


def test_a_call_can_ask_for_the_default_again():
    solver = legacy_solver(options={"solve_relaxation": True, "nodlim": 5})
    assert options_of(solver, options={"solve_relaxation": "off", "nodlim": 0}) == Options()


def test_the_config_takes_other_solvers_values():
    solver = new_solver(presolve=False)
    solver.config.presolve = "choose"
    assert options_of(solver) == Options()


def test_an_alias_with_a_bad_value_is_ignored_with_a_warning(caplog):
    assert read_options({"TimeLimit": "soon"}) == Options()
    assert "'TimeLimit', which stands for 'time_limit'" in caplog.text


@pytest.mark.parametrize("name", ["MIPFocus", "SolutionLimit", "MemLimit", "solver", "cuts", 7])
def test_an_option_without_a_twin_gets_no_suggestion(name, caplog):
    assert read_options({name: 1}) == Options()
    assert f"Ignoring unknown option {name!r}." in caplog.text
    assert "nearest" not in caplog.text


def test_a_call_wins_over_the_solver_whatever_the_names():
    legacy, new = legacy_solver(rel_gap=0.1), new_solver(rel_gap=0.1)
    legacy.options["TimeLimit"] = new.config.solver_options["TimeLimit"] = 50
    for solver in (legacy, new):
        assert options_of(solver) == Options(rel_gap=0.1, time_limit=50)
        found = options_of(solver, solver_options={"mipgap": 0.2}, time_limit=60, node_limit=5)
        assert found == Options(rel_gap=0.2, time_limit=60, node_limit=5)


def test_the_config_holds_the_options():
    for solver in (legacy_solver(), new_solver()):
        solver.config.abs_gap, solver.config.node_limit = 2, 9
        assert options_of(solver) == Options(abs_gap=2, node_limit=9)


def test_an_alias_as_a_keyword_is_told_our_name():
    with pytest.raises(OptionError, match="nearest valid one is 'rel_gap'"):
        legacy_solver().solve(wyndor(), ratio=0.1)


@pytest.mark.parametrize("value", [-1, "tight", float("nan"), True])
def test_a_bad_gap_is_an_error_only_with_integers(value, caplog):
    model = wyndor()
    assert optimum_of(model, rel_gap=value) == 36
    assert new_solver().solve(model, abs_gap=value).incumbent_objective == 36
    assert "no integers, so it is ignored" in caplog.text
    model.x.domain = pyo.Integers
    for solver in (legacy_solver(), new_solver()):
        with pytest.raises(OptionError, match="'rel_gap' must be a number"):
            solver.solve(model, rel_gap=value)
