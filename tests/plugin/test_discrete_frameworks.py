"""Tools that are built on Pyomo and write integers or ordered sets, against HiGHS."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.contrib.alternative_solutions import enumerate_binary_solutions
from pyomo.contrib.piecewise import PiecewiseLinearFunction
from pyomo.gdp import Disjunction

from tests.plugin.examples import highs_optimum, optimum_of

# Either solver may stop this far from the optimum.
GAP = 1e-4


def heating(solph):
    hours = np.arange(12)
    times = pd.date_range("2030-01-01", periods=len(hours), freq="h")
    system = solph.EnergySystem(timeindex=times, infer_last_interval=True)
    heat, parts, flow = solph.Bus("heat"), solph.components, solph.Flow
    cycling = solph.NonConvex(startup_costs=40, minimum_uptime=3)
    burning = flow(nominal_capacity=30, minimum=0.5, variable_costs=2, nonconvex=cycling)
    pump = solph.Investment(ep_costs=8, maximum=20, nonconvex=True, offset=30)
    system.add(
        heat,
        parts.Source("boiler", outputs={heat: burning}),
        parts.Source("pump", outputs={heat: flow(nominal_capacity=pump, variable_costs=3)}),
        parts.Source("rod", outputs={heat: flow(variable_costs=9)}),
        parts.Sink("town", inputs={heat: flow(fix=2 + 1.5 * np.cos(hours), nominal_capacity=10)}),
    )
    return solph.Model(system)


def test_oemof_non_convex_flows():
    solph = pytest.importorskip("oemof.solph")
    model = heating(solph)
    model.solve("surrogate", cmdline_options={"mipgap": 0})
    twin = heating(solph)
    del twin.dual, twin.rc  # They are None, on which Pyomo 6.9.2's HiGHS trips.
    expected = pyo.SolverFactory("highs").solve(twin).problem.upper_bound
    assert solph.processing.meta_results(model)["objective"] == pytest.approx(expected, rel=GAP)


DEMANDS = {"low": 30, "usual": 50, "high": 90}


def crates(name):
    from mpisppy.utils.sputils import attach_root_node

    m = pyo.ConcreteModel(name)
    m.crates, m.rush = pyo.Var(domain=pyo.Integers, bounds=(0, 9)), pyo.Var(domain=pyo.Binary)
    m.sold = pyo.Var(bounds=(0, DEMANDS[name]))
    m.stock = pyo.Constraint(expr=m.sold <= 12 * m.crates + 25 * m.rush)
    m.cost = pyo.Objective(expr=24 * m.crates + 90 * m.rush - 5 * m.sold)
    m._mpisppy_probability = 1 / len(DEMANDS)
    attach_root_node(m, 24 * m.crates, [m.crates])
    return m


def test_mpi_sppy_extensive_form():
    forms = pytest.importorskip("mpisppy.opt.ef")
    form = forms.ExtensiveForm({"solver": "surrogate"}, list(DEMANDS), crates)
    expected = highs_optimum(form.ef)
    pyo.assert_optimal_termination(form.solve_extensive_form(solver_options={"mipgap": 0}))
    assert form.get_objective_value() == pytest.approx(expected, rel=GAP)


def test_mpi_sppy_progressive_hedging():
    hedging = pytest.importorskip("mpisppy.opt.ph")

    def bound_and_crates(solver, **more):
        options = {
            "solver_name": solver,
            "PHIterLimit": 3,
            "defaultPHrho": 1.3,
            "convthresh": 0,
            "verbose": False,
            "display_progress": False,
            "display_timing": False,
            "linearize_proximal_terms": True,
            "iter0_solver_options": {},
            "iterk_solver_options": {},
        }
        run = hedging.PH(options | more, list(DEMANDS), crates)
        _, _, bound = run.ph_main()
        return [bound, *(each.crates.value for each in run.local_scenarios.values())]

    ours = bound_and_crates("surrogate", warmstart_subproblems=True)
    assert ours == pytest.approx(bound_and_crates("highs"), rel=GAP)
    with_squares = bound_and_crates("surrogate", linearize_proximal_terms=False, PHIterLimit=30)
    assert with_squares[0] == pytest.approx(ours[0])
    assert len(set(with_squares[1:])) == 1


def three_jobs():
    """The shortest first is best: they start at 0, 2 and 5."""
    m, length = pyo.ConcreteModel(), [4, 2, 3]
    m.start = pyo.Var(range(3), bounds=(0, 20))
    m.order = Disjunction(
        [(0, 1), (0, 2), (1, 2)],
        rule=lambda m, a, b: [
            [m.start[a] + length[a] <= m.start[b]],
            [m.start[b] + length[b] <= m.start[a]],
        ],
    )
    m.wait = pyo.Objective(expr=sum(m.start.values()))
    return m


@pytest.mark.parametrize("form", ["gdp.bigm", "gdp.hull"])
def test_disjunctions(form):
    pyo.TransformationFactory(form).apply_to(m := three_jobs())
    assert optimum_of(m) == pytest.approx(7)


@pytest.mark.parametrize("algorithm", ["loa", "ric", "enumerate"])
def test_gdpopt(algorithm):
    m = three_jobs()
    pyo.SolverFactory(f"gdpopt.{algorithm}").solve(m, mip_solver="surrogate")
    assert m.wait() == pytest.approx(7)


@pytest.mark.parametrize(
    "form", ["multiple_choice", "convex_combination", "disaggregated_logarithmic"]
)
def test_contrib_piecewise(form):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 4))
    m.curve = PiecewiseLinearFunction(tabular_data={0: 0, 1: 3, 2: 1, 3: 5, 4: 2})
    m.least, m.cost = pyo.Constraint(expr=m.x >= 2.25), pyo.Objective(expr=m.curve(m.x) + m.x / 2)
    pyo.TransformationFactory(f"contrib.piecewise.{form}").apply_to(m)
    assert optimum_of(m) == pytest.approx(3.125)


def test_alternative_solutions():
    m = pyo.ConcreteModel()
    m.take = pyo.Var(range(4), domain=pyo.Binary)
    m.room = pyo.Constraint(expr=sum(m.take.values()) <= 2)
    m.gain = pyo.Objective(expr=sum(2**k * m.take[k] for k in range(4)), sense=pyo.maximize)
    found = enumerate_binary_solutions(m, num_solutions=5, solver="surrogate")
    assert [each.objective_value for each in found] == [12, 10, 9, 8, 6]
