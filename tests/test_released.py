"""What the docs of each release show. Later ones may add to it, and change none of it."""

import inspect
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import pyomo_surrogate as ps
from tests.scenarios.test_integers import even_split

# The arguments that may come by position, in order, then those that come by keyword alone.
FUNCTIONS = {
    "report": ("model results=", ""),
    "explain": ("model", "options"),
    "relax": ("model components= weights=", "limits options"),
    "sensitivity": ("model components=", "detail options"),
    "solve_scenarios": ("model scenarios executor=", "variables constraints blanks options"),
}
REPORT_METHODS = {
    "table": ("component", ""),
    "to_excel": ("path", ""),
    "to_csv": ("folder", ""),
    "plot": ("ax=", "top"),
    "plot_convergence": ("ax=", ""),
    "plot_path": ("ax=", ""),
}
SCENARIO_METHODS = {
    "table": ("component", ""),
    "to_excel": ("path", ""),
    "to_csv": ("folder", ""),
    "plot": ("ax=", ""),
}
GALLERY = [
    *("cutting_stock", "dispatch", "infeasible_plan", "portfolio", "production", "transport"),
    *("markowitz", "unit_commitment", "facility_location"),
]
PERSISTENT_METHODS = [
    *("set_instance", "update", "update_variables", "update_parameters", "update_params"),
    *("add_variables", "add_parameters", "add_params", "add_constraints", "add_block"),
    *("remove_variables", "remove_parameters", "remove_params", "remove_constraints"),
    *("remove_block", "add_sos_constraints", "remove_sos_constraints", "set_objective"),
    *("load_vars", "get_primals", "get_duals", "get_reduced_costs", "get_slacks"),
]
OPTION_VALUES = {
    "method": ["auto", "exact", "sweep", "newton", "pivot", "I", "II", "III", "R"],
    "tolerance": [1e-14, 1e-2],
    "time_limit": [None, 0, 1.5],
    "iteration_limit": [None, 0, 10],
    "rel_gap": [0, 0.05],
    "abs_gap": [0, 0.5],
    "node_limit": [None, 0, 10],
    "threads": [None, 0, 1],
    "presolve": [True, False],
    "scaling": [True, False],
    "halfspaces": [2, 10],
    "solution": ["auto", "any", "vertex", "nearest"],
    "duals": ["any", "least_norm"],
    "trace": [True, False],
    "relax_integrality": [True, False],
    "warmstart": [None, True, False],
}
DEFAULTS = {
    **{"method": "auto", "tolerance": 1e-8, "presolve": True, "scaling": True, "halfspaces": 10},
    **{"duals": "any", "trace": False, "relax_integrality": False},
    **dict.fromkeys(["time_limit", "iteration_limit", "node_limit", "threads", "warmstart"]),
}
SUMMARY_ITEMS = [
    *("status", "message", "objective", "sense", "method", "steps"),
    *("variables", "constraints", "nonzeros", "extract_seconds", "solve_seconds", "load_seconds"),
    *("primal_error", "dual_error", "gap_error"),
    "corner",
]
VARIABLE_COLUMNS = ["value", "lower", "upper", "reduced_cost", "fixed"]
CONSTRAINT_COLUMNS = ["activity", "lower", "upper", "slack", "dual", "binding"]


def plan(hours=18):
    model = pyo.ConcreteModel()
    model.product = pyo.Set(initialize=["doors", "windows"])
    model.week = pyo.RangeSet(1)
    model.hours = pyo.Param(initialize=hours, mutable=True)
    model.make = pyo.Var(model.product, model.week, bounds=(0, None))
    doors, windows = model.make.values()
    model.plant = pyo.Constraint(model.product, rule={"doors": doors <= 4, "windows": windows <= 6})
    model.assembly = pyo.Constraint(expr=3 * doors + 2 * windows <= model.hours)
    model.profit = pyo.Objective(expr=3 * doors + 5 * windows, sense=pyo.maximize)
    return model


def whole_plan():
    model = plan(17)
    model.make.domain = pyo.NonNegativeIntegers
    return model


def unbounded_plan():
    model = plan()
    model.plant.deactivate()
    model.assembly.deactivate()
    return model


def solved(model, **options):
    return ps.report(model, pyo.SolverFactory("surrogate").solve(model, **options))


def layout(table):
    return list(table.index.names), list(table.index), list(table.columns)


def assert_takes(function, positional, keywords):
    parameters = inspect.signature(function).parameters
    released = positional.split()
    for name, parameter in zip(released, list(parameters.values())[: len(released)], strict=True):
        assert parameter.name == name.rstrip("=")
        assert parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        assert not name.endswith("=") or parameter.default is None
    assert set(keywords.split()) <= set(parameters)
    # Nothing more has come to be required.
    inspect.signature(function).bind(*(name for name in released if not name.endswith("=")))


def test_names():
    errors = ["SurrogateError", "ModelError", "OptionError", "SizeError"]
    assert {*FUNCTIONS, *errors} <= set(ps.__all__)
    assert all(issubclass(getattr(ps, name), ps.SurrogateError) for name in errors)
    assert issubclass(ps.ModelError, ValueError)
    assert issubclass(ps.OptionError, ValueError)
    assert isinstance(ps.__version__, str)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_arguments_of_functions(name):
    assert_takes(getattr(ps, name), *FUNCTIONS[name])


@pytest.mark.parametrize("name", REPORT_METHODS)
def test_the_arguments_of_a_reports_methods(name):
    assert_takes(getattr(ps.report(plan()), name), *REPORT_METHODS[name])


@pytest.mark.parametrize("name", OPTION_VALUES)
def test_the_values_of_options(name):
    config = SolverFactory("surrogate").config
    assert name not in DEFAULTS or config[name] == DEFAULTS[name]
    for value in OPTION_VALUES[name]:
        config[name] = value
        assert config[name] == value
        pyo.SolverFactory("surrogate").solve(plan(), **{"iteration_limit": 50, name: value})


def legacy(**keywords):
    return lambda model: pyo.SolverFactory("surrogate").solve(model, **keywords)


def new(**keywords):
    return lambda model: SolverFactory("surrogate").solve(model, **keywords)


@pytest.mark.parametrize(
    "solve",
    [
        legacy(method="exact"),
        legacy(options={"method": "exact"}),
        legacy(solver_options={"method": "exact"}),
        legacy(options_string="method=exact"),
        legacy(method="exact", timelimit=60, tee=False, load_solutions=False, keepfiles=False),
        legacy(method="exact", suffixes=["dual"], symbolic_solver_labels=True, warmstart=False),
        lambda model: pyo.SolverFactory("surrogate", options={"method": "exact"}).solve(model),
        new(method="exact"),
        new(solver_options={"method": "exact"}, load_solutions=False, rel_gap=0.1),
    ],
)
def test_the_ways_to_give_options(solve):
    model = plan()
    doors, windows = model.make.values()
    # Presolve alone would solve the plan, and leave the method nothing.
    model.paint = pyo.Constraint(expr=doors + 3 * windows <= 19)
    assert ps.report(model, solve(model)).summary["method"].startswith("exact")


@pytest.mark.parametrize(
    ("model", "options", "status", "legacy_names", "new_name"),
    [
        (plan(), {}, "optimal", ("optimal", "ok"), "convergenceCriteriaSatisfied"),
        (plan(-1), {}, "infeasible", ("infeasible", "warning"), "provenInfeasible"),
        (unbounded_plan(), {}, "unbounded", ("unbounded", "warning"), "unbounded"),
        (
            even_split(),
            {"node_limit": 5},
            "node_limit",
            ("maxEvaluations", "aborted"),
            "iterationLimit",
        ),
        (plan(), {"time_limit": 0}, "time_limit", ("maxTimeLimit", "aborted"), "maxTimeLimit"),
        (
            plan(),
            {"iteration_limit": 0, "method": "I"},
            "iteration_limit",
            ("maxIterations", "aborted"),
            "iterationLimit",
        ),
    ],
)
def test_statuses(model, options, status, legacy_names, new_name):
    results = legacy(**options)(model)
    assert (results.solver.termination_condition.name, results.solver.status.name) == legacy_names
    assert ps.report(model, results).summary["status"] == status
    lenient = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    assert new(**options, **lenient)(model).termination_condition.name == new_name
    param = next(model.component_objects(pyo.Param))
    scenarios = pd.DataFrame({param.name: [param.value]})
    assert ps.solve_scenarios(model, scenarios, **options).summary["status"].item() == status


def test_the_status_of_a_solve_that_makes_no_progress():
    """The duals of this chain of doublings overflow a float."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(1200), bounds=(0, None))
    model.x[0].setlb(1)
    model.grow = pyo.Constraint(range(1199), rule=lambda m, t: m.x[t + 1] >= 2 * m.x[t])
    model.cost = pyo.Objective(expr=model.x[1199])
    results = legacy()(model)
    assert results.solver.termination_condition.name == "minStepLength"
    assert ps.report(model, results).summary["status"] == "stalled"


def test_the_tables_of_a_report():
    found = solved(plan(), trace=True)
    assert [item for item in found.summary.index if item in SUMMARY_ITEMS] == SUMMARY_ITEMS
    assert (found.summary.index.name, found.summary.name) == ("item", "value")
    assert found.summary["sense"] == "maximize"
    assert layout(found.variables) == (
        ["name"],
        ["make[doors,1]", "make[windows,1]"],
        ["component", *VARIABLE_COLUMNS],
    )
    assert layout(found.constraints) == (
        ["name"],
        ["plant[doors]", "plant[windows]", "assembly"],
        ["component", *CONSTRAINT_COLUMNS],
    )
    assert found.constraints["component"].tolist() == ["plant", "plant", "assembly"]
    assert layout(found.trace) == (
        [None],
        list(range(len(found.trace))),
        ["step", "method", "distance", "primal_error", "dual_error", "gap_error", "rows"],
    )


def test_the_table_of_a_component():
    model = plan()
    model.site = pyo.Block(model.product)
    for site in model.site.values():
        site.stock = pyo.Var(model.week)
    found = solved(model)
    make = (["product", "week"], [("doors", 1), ("windows", 1)], VARIABLE_COLUMNS)
    assert layout(found.table(model.make)) == layout(found.table("make")) == make
    assert layout(found.table(model.site[:].stock[:])) == make
    assert layout(found.table(model.site["doors"].stock)) == (["week"], [1], VARIABLE_COLUMNS)
    assert layout(found.table(model.plant)) == (
        ["product"],
        ["doors", "windows"],
        CONSTRAINT_COLUMNS,
    )
    assert layout(found.table(model.assembly)) == (["name"], ["assembly"], CONSTRAINT_COLUMNS)
    assert layout(found.table("make[doors,1]")) == (["name"], ["make[doors,1]"], VARIABLE_COLUMNS)
    assert list(found.table(model.make[:, 1]).index) == ["doors", "windows"]


def test_the_files_of_a_report(tmp_path):
    found = solved(plan())
    found.to_csv(tmp_path)
    found.to_excel(tmp_path / "plan.xlsx")
    headers = {
        "summary": ["item", "value"],
        "variables": ["name", "component", *VARIABLE_COLUMNS],
        "constraints": ["name", "component", *CONSTRAINT_COLUMNS],
        "make": ["product", "week", *VARIABLE_COLUMNS],
        "plant": ["product", *CONSTRAINT_COLUMNS],
    }
    sheets = pd.read_excel(tmp_path / "plan.xlsx", None)
    assert list(sheets)[: len(headers)] == list(headers)
    for name, header in headers.items():
        assert list(sheets[name]) == list(pd.read_csv(tmp_path / f"{name}.csv")) == header


def test_the_table_of_an_explanation():
    columns = ["kind", "side", "bound", "weight"]
    why = ps.explain(plan(-1), time_limit=60)
    assert layout(why) == (["name"], ["assembly", "make[doors,1]", "make[windows,1]"], columns)
    assert why["kind"].tolist() == ["constraint", "bound", "bound"]
    assert why["side"].tolist() == ["upper", "lower", "lower"]
    for model, status in [(plan(-1), "infeasible"), (unbounded_plan(), "unbounded")]:
        assert ps.explain(model).attrs.items() >= {"status": status, "irreducible": True}.items()
    assert layout(ps.explain(plan())) == (["name"], [], columns)
    assert ps.explain(plan()).attrs["status"] == "optimal"


def test_the_table_of_sensitivity():
    model = plan()
    assert layout(ps.sensitivity(model, [model.assembly, "make[doors,1]"], time_limit=60)) == (
        ["name"],
        ["assembly", "make[doors,1]"],
        ["slope_down", "slope_up", "valid_from", "valid_to"],
    )


def test_the_tables_of_scenarios():
    model = plan()
    model.assembly.set_value(sum(model.make.values()) / model.hours <= 1)
    scenarios = pd.DataFrame({"hours": [18, 0]}, pd.Index(["usual", "none"], name="case"))
    with ThreadPoolExecutor(1) as pool:
        found = ps.solve_scenarios(
            model, scenarios, pool, variables=model.make, constraints="assembly", options={}
        )
    index = (["case"], ["usual", "none"])
    assert layout(found.summary) == (*index, ["status", "objective", "error"])
    assert found.summary["status"].tolist() == ["optimal", "error"]
    assert layout(found.variables) == (*index, ["make[doors,1]", "make[windows,1]"])
    assert layout(found.duals) == (*index, ["assembly"])
    assert found.variables.columns.name == found.duals.columns.name == "name"


@pytest.mark.parametrize("name", GALLERY)
def test_the_example_models(name):
    assert callable(import_module(f"models.{name}").build)


@pytest.mark.parametrize("interface", [legacy, new])
def test_the_entries_of_tie_break(interface):
    model = plan()
    doors, windows = model.make.values()
    model.profit.expr = 3 * doors + 2 * windows
    model.wish = pyo.Objective(expr=doors, sense=pyo.maximize)
    model.wish.deactivate()
    for entries, made in [([doors], 2), ([-doors, windows], 4), ([model.wish], 4), (["wish"], 4)]:
        interface(tie_break=entries)(model)
        assert doors.value == pytest.approx(made)


def test_the_basis_and_expressions_of_a_report():
    model = plan()
    model.total = pyo.Expression(expr=sum(model.make.values()))
    found = solved(model)
    assert found.summary["corner"] is True
    assert layout(found.expressions) == (["name"], ["total"], ["component", "value"])
    assert layout(found.table(model.total)) == (["name"], ["total"], ["value"])
    names = [*found.variables.index, *found.constraints.index]
    assert layout(found.basis) == (["name"], names, ["component", "kind", "status"])
    assert found.basis.to_numpy().tolist() == [
        ["make", "variable", "basic"],
        ["make", "variable", "basic"],
        ["plant", "constraint", "basic"],
        ["plant", "constraint", "upper"],
        ["assembly", "constraint", "upper"],
    ]


def test_the_table_of_a_relaxation():
    columns = ["kind", "side", "bound", "change", "relaxed"]
    found = ps.relax(plan(-1), "assembly", {"assembly": 2}, time_limit=60)
    assert layout(found) == (["name"], ["assembly"], columns)
    assert found.loc["assembly"].tolist() == ["constraint", "upper", -1, 1, 0]
    assert ps.relax(plan(-1), "make")["kind"].tolist() == ["bound"]
    assert layout(ps.relax(plan())) == (["name"], [], columns)


def test_the_sensitivity_of_a_whole_model_and_its_detail():
    names = ["plant[doors]", "plant[windows]", "assembly", "make[doors,1]", "make[windows,1]"]
    columns = ["slope_down", "slope_up", "valid_from", "valid_to"]
    assert layout(ps.sensitivity(plan())) == (["name"], names, columns)
    found = ps.sensitivity(plan(), ["assembly", "make[doors,1]"], detail=True)
    assert layout(found) == (
        ["name"],
        ["assembly", "make[doors,1]", "make[doors,1]"],
        ["kind", "value", "slope_down", "slope_up", "valid_from", "valid_to"],
    )
    assert found["kind"].tolist() == ["constraint", "cost", "lower"]


def test_blanks_in_scenarios():
    scenarios = pd.DataFrame({"hours": [12, None]})
    found = ps.solve_scenarios(plan(), scenarios, blanks="keep")
    assert found.summary["objective"].tolist() == [30, 36]
    for keywords in ({}, {"blanks": "error"}):
        with pytest.raises(ps.ModelError):
            ps.solve_scenarios(plan(), scenarios, **keywords)


@pytest.fixture
def scenario_results():
    return ps.solve_scenarios(plan(), pd.DataFrame({"hours": [18]}, ["usual"]))


@pytest.mark.parametrize("name", SCENARIO_METHODS)
def test_the_arguments_of_scenario_results_methods(scenario_results, name):
    assert_takes(getattr(scenario_results, name), *SCENARIO_METHODS[name])


def test_the_table_of_a_component_in_scenarios(scenario_results):
    assert layout(scenario_results.table("make")) == (
        ["scenario", "product", "week"],
        [("usual", "doors", 1), ("usual", "windows", 1)],
        ["value"],
    )
    assert layout(scenario_results.table("assembly")) == (["scenario"], ["usual"], ["dual"])


def test_the_files_of_scenario_results(scenario_results, tmp_path):
    scenario_results.to_csv(tmp_path)
    scenario_results.to_excel(tmp_path / "plans.xlsx")
    headers = {
        "summary": ["scenario", "status", "objective", "error"],
        "variables": ["scenario", "make[doors,1]", "make[windows,1]"],
        "duals": ["scenario", "plant[doors]", "plant[windows]", "assembly"],
        "make": ["scenario", "product", "week", "value"],
        "plant": ["scenario", "product", "dual"],
    }
    sheets = pd.read_excel(tmp_path / "plans.xlsx", None)
    assert list(sheets)[: len(headers)] == list(headers)
    for name, header in headers.items():
        assert list(sheets[name]) == list(pd.read_csv(tmp_path / f"{name}.csv")) == header


@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])
def test_the_methods_of_a_persistent_solver(factory):
    solver = factory("surrogate")
    assert all(callable(getattr(solver, name)) for name in PERSISTENT_METHODS)
    assert solver.update_config.update_constraints is solver.config.auto_updates.update_constraints
    assert not solver.is_persistent()


def test_the_legacy_solver_forgets_on_request():
    model, solver = plan(), pyo.SolverFactory("surrogate")
    methods = []
    for forget in (False, False, True):
        if forget:
            solver.reset()
        methods.append(ps.report(model, solver.solve(model)).summary["method"])
    assert methods[0] == methods[2] != methods[1] == "pivot"


def test_plan_bound_and_nodes():
    results = legacy()(model := whole_plan())
    nodes = results.solver.statistics.branch_and_bound.number_of_bounded_subproblems
    assert (results.problem.lower_bound, results.problem.upper_bound) == (33, 33)
    assert results.problem.number_of_integer_variables == 2
    assert ps.report(model, results).summary[["bound", "gap", "nodes"]].tolist() == [33, 0, nodes]
    results = new()(model)
    assert (results.incumbent_objective, results.objective_bound) == (33, 33)
    assert [results.extra_info[name] for name in ("bound", "gap", "nodes")] == [33, 0, nodes]


def test_the_gaps_expressions_and_decisions_of_scenarios():
    model = whole_plan()
    model.total = pyo.Expression(expr=sum(model.make.values()))
    model.make["doors", 1].fix(1)
    found = ps.solve_scenarios(model, pd.DataFrame({"make[doors,1]": [3]}, ["few"]))
    assert layout(found.gaps) == ([None], ["few"], ["bound", "gap", "nodes"])
    assert found.expressions.to_dict() == {"total": {"few": 7}}


def test_params_in_repairs_and_slopes():
    model = plan(-1)
    repair = ps.relax(model, model.hours, limits={"hours": 5})
    assert repair.loc["hours"].tolist() == ["param", "upper", -1, 1, 0]
    assert ps.sensitivity(plan(), "hours", detail=True).loc["hours", "kind"] == "param"


def test_the_rows_of_a_conflict_of_whole_numbers():
    model = whole_plan()
    model.half = pyo.Constraint(expr=2 * model.make["doors", 1] == 1)
    assert ps.explain(model).iloc[-1][["kind", "side"]].tolist() == ["integer", "whole"]


def test_a_basis_table_is_a_start():
    assert solved(plan(), warmstart=solved(plan()).basis).summary["steps"] == 0
