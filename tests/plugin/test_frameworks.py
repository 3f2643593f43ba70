"""Real models of frameworks that are built on Pyomo, against HiGHS."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.contrib.benders import benders_cuts
from pyomo.version import version_info

from tests.plugin.examples import highs_optimum, legacy_solver


def energy_model(solph):
    hours = np.arange(24)
    times = pd.date_range("2030-01-01", periods=len(hours), freq="h")
    system = solph.EnergySystem(timeindex=times, infer_last_interval=True)
    power, gas, parts, flow = solph.Bus("power"), solph.Bus("gas"), solph.components, solph.Flow
    sun = np.maximum(np.sin((hours - 6) * np.pi / 12), 0)
    panels = solph.Investment(ep_costs=90)
    system.add(
        power,
        gas,
        parts.Source("well", outputs={gas: flow(variable_costs=20 + hours)}),
        parts.Source("solar", outputs={power: flow(fix=sun, nominal_capacity=panels)}),
        parts.Sink("town", inputs={power: flow(fix=2 + np.cos(hours / 3), nominal_capacity=10)}),
        parts.Sink("spill", inputs={power: flow()}),
        parts.Converter(
            "turbine",
            inputs={gas: flow()},
            outputs={power: flow(nominal_capacity=40)},
            conversion_factors={power: 0.5},
        ),
        parts.GenericStorage(
            "battery",
            inputs={power: flow(nominal_capacity=9)},
            outputs={power: flow(nominal_capacity=9)},
            nominal_capacity=35,
            inflow_conversion_factor=0.9,
        ),
    )
    return solph.Model(system)


@pytest.mark.parametrize("with_duals", [False, True])
def test_oemof_solph(with_duals):
    solph = pytest.importorskip("oemof.solph")
    model, twin = energy_model(solph), energy_model(solph)
    if with_duals:
        model.receive_duals()
    twin.receive_duals()
    pyo.SolverFactory("highs").solve(twin)
    model.solve("surrogate", solve_kwargs={"keepfiles": False}, cmdline_options={"threads": 1})
    facts = solph.processing.meta_results(model)
    assert facts["objective"] == pytest.approx(twin.objective(), rel=1e-8)
    assert facts["problem"]["MIPGap"] == 0
    if with_duals:
        # The price of gas is unique in the hours in which some is burnt.
        prices = [{row.name: dual for row, dual in m.dual.items()} for m in (model, twin)]
        assert prices[0].keys() == prices[1].keys()
        night = [name for name in prices[0] if "gas" in name and name.endswith(",1]")]
        assert night
        assert [prices[0][name] for name in night] == pytest.approx([prices[1][n] for n in night])


DEMANDS = {"low": 30, "usual": 50, "high": 90}


def newsvendor(name):
    from mpisppy.utils.sputils import attach_root_node

    m = pyo.ConcreteModel(name)
    m.order = pyo.Var(bounds=(0, 100))
    m.sold = pyo.Var(bounds=(0, DEMANDS[name]))
    m.stock = pyo.Constraint(expr=m.sold <= m.order)
    m.cost = pyo.Objective(expr=2 * m.order - 5 * m.sold)
    m._mpisppy_probability = 1 / len(DEMANDS)
    attach_root_node(m, 2 * m.order, [m.order])
    return m


def test_mpi_sppy_extensive_form():
    forms = pytest.importorskip("mpisppy.opt.ef")
    form = forms.ExtensiveForm({"solver": "surrogate"}, list(DEMANDS), newsvendor)
    expected = highs_optimum(form.ef)
    pyo.assert_optimal_termination(form.solve_extensive_form())
    assert form.get_objective_value() == pytest.approx(expected)
    assert form.get_root_solution() == {"order": pytest.approx(50)}


@pytest.mark.parametrize("linearised", [True, False])
def test_mpi_sppy_progressive_hedging(tmp_path, linearised):
    hedging = pytest.importorskip("mpisppy.opt.ph")
    if not linearised and version_info < (6, 9, 5):
        pytest.skip("This Pyomo passes no QP to HiGHS, which is the reference.")

    def bound_and_orders(solver, **more):
        options = {
            "solver_name": solver,
            "PHIterLimit": 4,
            "defaultPHrho": 0.1,
            "convthresh": 0,
            "verbose": False,
            "display_progress": False,
            "display_timing": False,
            "linearize_proximal_terms": linearised,
            "iter0_solver_options": {},
            "iterk_solver_options": {},
        }
        run = hedging.PH(options | more, list(DEMANDS), newsvendor)
        _, _, bound = run.ph_main()
        return [bound, *(each.order.value for each in run.local_scenarios.values())]

    logs = tmp_path / "logs"
    ours = bound_and_orders("surrogate", warmstart_subproblems=True, solver_log_dir=str(logs))
    # HiGHS regularises a QP, which moves its answer.
    assert ours == pytest.approx(bound_and_orders("highs"), rel=1e-6 if linearised else 1e-4)
    assert "Optimal" in next(logs.iterdir()).read_text()


class OneProcess:
    """As much of an MPI communicator as the Benders generator needs."""

    def Get_rank(self):
        return 0

    def Get_size(self):
        return 1

    def Allreduce(self, sent, received):
        received[0][:] = sent[0]


def test_the_benders_generator(monkeypatch):
    def selling(demand):
        m = pyo.ConcreteModel()
        m.order, m.sold = pyo.Var(), pyo.Var(bounds=(0, demand))
        m.stock = pyo.Constraint(expr=m.sold <= m.order)
        m.cost = pyo.Objective(expr=-5 * m.sold / len(DEMANDS))
        return m, pyo.ComponentMap([(root.order, m.order)])

    monkeypatch.setattr(benders_cuts, "MPI", SimpleNamespace(DOUBLE=None))
    monkeypatch.setattr(benders_cuts, "mpi4py_available", True)
    root, solver = pyo.ConcreteModel(), legacy_solver()
    root.order, root.later = pyo.Var(bounds=(0, 100)), pyo.Var(DEMANDS, bounds=(-1000, None))
    root.cost = pyo.Objective(expr=2 * root.order + sum(root.later.values()))
    root.cuts = benders_cuts.BendersCutGenerator()
    root.cuts.set_input(root_vars=[root.order], tol=1e-8, comm=OneProcess())
    for name, demand in DEMANDS.items():
        root.cuts.add_subproblem(selling, {"demand": demand}, root.later[name], "surrogate")
    for _ in range(30):
        solver.solve(root)
        if not root.cuts.generate_cut():
            break
    assert (root.order.value, root.cost()) == pytest.approx((50, 100 - 5 * 130 / 3))
