"""The keywords `lazy`, `cuts` and `callback`."""

import io
import itertools
import math
import pickle
import sys

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

import pyomo_surrogate as ps
from models import routing
from pyomo_surrogate.plugin.functions.watching import Progress, ProgressLine
from tests.discrete import fuzz as discrete
from tests.scales import fuzz as scales


def solve(m, **keywords):
    return ps.report(m, pyo.SolverFactory("surrogate").solve(m, **keywords))


def tour(seed, stops=8):
    return routing.build(stops * (stops - 1) // 2, seed, vehicles=False)


def shortest(m):
    orders = ((0, *rest, 0) for rest in itertools.permutations(range(1, len(m.place))))
    legs = (itertools.pairwise(m.spots[list(order)]) for order in orders)
    return min(sum(round(math.dist(*leg)) for leg in each) for each in legs)


def box(domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(within=domain, bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    m.least = pyo.Constraint(expr=m.x >= 3)
    m.gain = pyo.Objective(expr=m.y, sense=pyo.maximize)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def test_a_slice_of_the_fuzzers():
    verdicts = [discrete.judge_seed(seed, lazy=True) for seed in (*range(60), 799)]
    verdicts += [each for seed in (*range(10), 164) for each in scales.judge_seed(seed, lazy=True)]
    assert [each for each in verdicts if each[0] != "right"] == []


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("cuts", [None, routing.overloads])
def test_a_tour_is_that_of_enumeration(seed, cuts):
    m = tour(seed)
    solve(m)
    summary = solve(m, lazy=routing.overloads, cuts=cuts, warmstart=True).summary
    assert (summary["status"], summary["objective"]) == ("optimal", shortest(m))
    assert summary["constraints"] == m.nconstraints() == 8


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("is_returned", [True, False])
def test_a_constraint_that_the_function_adds_gets_its_dual(domain, is_returned):
    (m := box(domain)).found = pyo.ConstraintList()

    def rule(m):
        if 2 * m.x.value + m.y.value > 8:
            added = m.found.add(2 * m.x + m.y + 1 <= 9)
            return added if is_returned else True
        return False

    results = pyo.SolverFactory("surrogate").solve(m, lazy=rule)
    row = ps.report(m, pickle.loads(pickle.dumps(results))).constraints.loc["found[1]"]
    assert (m.y.value, m.dual[m.found[1]]) == (2, 1)
    assert row[["activity", "upper", "dual"]].tolist() == [9, 9, 1]


def test_a_qp_and_a_variable_that_only_lazy_rows_hold():
    m = pyo.ConcreteModel()
    m.x, m.cap = pyo.Var(), pyo.Var(bounds=(0, 2))
    m.cost = pyo.Objective(expr=(m.x - 5) ** 2)
    assert solve(m, lazy=lambda m: m.x <= m.cap).summary["objective"] == pytest.approx(9)


def test_tangents_of_a_circle_come_to_an_end():
    m = box()

    def tangent(m):
        length = math.hypot(m.x.value, m.y.value)
        return (m.x.value * m.x + m.y.value * m.y) / length <= 5

    assert solve(m, lazy=tangent).summary["objective"] == pytest.approx(4, abs=1e-7)


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_a_model_that_only_lazy_rows_bound(domain):
    (m := box(domain)).y.setub(None)
    assert solve(m, lazy=lambda m: [m.y <= 70] * (m.y.value > 70)).summary["objective"] == 70
    assert solve(m, lazy=lambda m: None).summary["status"] == "stalled"


@pytest.mark.parametrize("big_m", [1e3, 1e9, sys.maxsize])
def test_a_big_m_leaks_nothing(big_m):
    m = pyo.ConcreteModel()
    m.on, m.x = pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, 200))
    m.cost = pyo.Objective(expr=m.x - 150 * m.on)
    assert solve(m, lazy=lambda m: m.x >= 100.5 - big_m * (1 - m.on)).summary["objective"] == -49.5


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_choices_among_optima_heed_the_rows(domain):
    m = box(domain)
    rules = {"lazy": lambda m: [m.y <= 4, m.x + m.y <= 9], "tie_break": [-m.x]}
    assert solve(m, **rules).variables["value"].tolist() == [5, 4]
    assert solve(m, within=0.5, **rules).variables["value"].tolist() == pytest.approx([7, 2])


@pytest.mark.parametrize("row", [lambda m: m.x <= 2, lambda m: [sum([]) >= 1]])
def test_rows_that_leave_no_plan(row, caplog):
    assert solve(m := box(pyo.Integers), lazy=row).summary["status"] == "infeasible"
    assert (m.x.value, "that `lazy` has given" in caplog.text) == (None, True)


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_a_tie_break_that_only_lazy_rows_bound(domain):
    (m := box(domain)).z = pyo.Var()
    solve(m, lazy=lambda m: [m.z <= 3 + m.x] * (m.z.value > 3 + m.x.value), tie_break=[-m.z])
    assert m.z.value == 13
    solve(m, lazy=lambda m: m.z <= 4 + m.x, tie_break=[-m.z])
    assert m.z.value == 14


def test_a_second_solve_whose_start_brings_the_only_bound():
    (m := box(pyo.Integers)).y.setub(None)
    for solver in [pyo.SolverFactory("surrogate")] * 2:
        pyo.assert_optimal_termination(solver.solve(m, lazy=lambda m: m.y <= 12))


def test_a_bare_false_is_never_misread():
    m = pyo.ConcreteModel()
    m.open = pyo.Var(range(3), within=pyo.Binary)
    m.cost = pyo.Objective(expr=sum(m.open.values()))

    def one_more(m):
        return sum(each for each in m.open.values() if not each.value) >= 1

    assert solve(m, lazy=one_more).summary["status"] == "infeasible"
    with pytest.raises(ps.ModelError, match="returned False"):
        solve(m, lazy=lambda m: False)


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
def test_benders_in_large_units_with_one_solver_object(domain):
    master, year, solver = pyo.ConcreteModel(), box(), pyo.SolverFactory("surrogate")
    master.plants, master.later = pyo.Var(within=domain), pyo.Var(bounds=(0, None))
    master.cost = pyo.Objective(expr=6e7 * master.plants + master.later)

    def cuts(m):
        solver.solve(year)
        return m.later >= 3.9e8 - 1.3e8 * m.plants

    solver.solve(master, lazy=cuts, load_solutions=False)
    solver.load_vars()
    assert master.cost() == pytest.approx(1.8e8)


def test_a_stop_after_a_big_m_keeps_the_plan():
    m = knapsack()
    m.x.set_values(dict.fromkeys(m.x, 0))
    m.extra, seen = pyo.Var(bounds=(0, 5), initialize=0), []

    def rows(m):
        seen.append(m.gain())
        return [m.extra >= 1 - 1e12 * (1 - m.x[j]) for j in m.x if m.x[j].value]

    summary = solve(m, lazy=rows, warmstart=True, callback=lambda _: len(seen) > 1).summary
    assert (summary["status"], summary["objective"] >= 0) == ("interrupted", True)


def test_a_kernel_model():
    m = pmo.block()
    m.x = pmo.variable(domain=pmo.Integers, lb=0, ub=9)
    m.gain = pmo.objective(m.x, sense=pmo.maximize)
    assert solve(m, lazy=lambda m: pmo.constraint(2 * m.x <= 7)).summary["objective"] == 3


@pytest.mark.parametrize("keyword", ["lazy", "callback"])
def test_an_exception_comes_through_and_leaves_the_values(keyword):
    (m := box(pyo.Integers)).x.value = 7

    def fail(_):
        return np.float64(1) / 0

    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        solve(m, **{keyword: fail})
    assert (m.x.value, m.y.value) == (7, None)


OTHER = box()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (lambda m: m.x * m.y <= 1, "`lazy`.*not linear|`lazy`.*nonlinear|`lazy`.*quadratic"),
        (lambda m: OTHER.x <= 1, "Variable 'x' was not part of this model"),
        (lambda m: m.x + m.y, "'lazy' must be a linear constraint"),
        (lambda m: m.x <= math.nan, "lazy"),
        (lambda m: m.y + 1.01 * m.x + 1e15 * (10 - m.x) <= 3, "a huge weight"),
    ],
)
def test_bad_rows(row, words):
    with pytest.raises(ps.ModelError, match=words):
        solve(box(), lazy=row)


def test_nothing_ignores_a_function():
    m, rule = box(), {"lazy": lambda m: None}
    for call in (
        lambda: ps.solve_scenarios(m, pd.DataFrame(), **rule),
        lambda: ps.explain(m, options=rule),
        lambda: solve(m, options=rule),
        lambda: solve(m, lazy=m.least),
    ):
        with pytest.raises(ps.OptionError, match="lazy"):
            call()


def knapsack():
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    weights = rng.integers(100, 1000, (3, 18)).tolist()
    m.x, m.room = pyo.Var(range(18), within=pyo.Binary), pyo.ConstraintList()
    for row in weights:
        m.room.add(sum(a * m.x[j] for j, a in enumerate(row)) <= sum(row) // 2)
    m.gain = pyo.Objective(expr=sum((500 + j) * m.x[j] for j in m.x), sense=pyo.maximize)
    return m


def test_a_callback_sees_each_better_plan():
    m, seen = knapsack(), []

    def watch(progress):
        if progress.has_new_plan:
            assert m.gain() == progress.objective <= progress.bound
            seen.append(progress.objective)

    assert solve(m, callback=watch, tie_break=[m.x[0]], within=0.1).summary["status"] == "optimal"
    assert seen == sorted(set(seen))
    assert seen[-1] == solve(m).summary["objective"]


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory])
def test_a_callback_stops_at_a_plan_that_is_loaded(factory):
    results = factory("surrogate").solve(m := knapsack(), callback=lambda at: at.has_new_plan)
    summary = ps.report(m, results).summary
    assert (summary["status"], summary["objective"]) == ("interrupted", m.gain())


def test_an_lp_gets_one_call():
    solve(box(), callback=(seen := []).append)
    assert [(each.objective, each.gap) for each in seen] == [(10, 0)]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_line_of_progress(is_terminal, monkeypatch):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: is_terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    line = ProgressLine()
    line(Progress(1500, 1200, 0.2, 7, 1.0, True), None)
    assert not stream.getvalue()
    line(Progress(1500, 1200, 0.2, 7, 3.0, False), None)
    line.close()
    assert ("plan 1,500  bound 1,200  gap 20.00%" in stream.getvalue()) == is_terminal
