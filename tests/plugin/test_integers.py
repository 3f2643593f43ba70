"""Models with integers and ordered sets, through both interfaces."""

import itertools
import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError

from pyomo_surrogate.plugin.functions import solving
from pyomo_surrogate.plugin.load.record import record_of
from tests.plugin.examples import (
    CtrlC,
    legacy_solver,
    new_model,
    new_solver,
    optimum_of,
    solve,
    status_of,
    wyndor,
)


def commitment():
    """For a load of 70 the big unit alone costs 1,700. For 30 the peaker costs 1,250."""
    m = new_model(["big", "peaker"])
    m.need = pyo.Param(initialize=70, mutable=True)
    m.on = pyo.Var(["big", "peaker"], domain=pyo.Binary)
    m.most = pyo.Constraint(expr=m.big <= 100 * m.on["big"])
    m.least = pyo.Constraint(expr=m.big >= 50 * m.on["big"])
    m.peak = pyo.Constraint(expr=m.peaker <= 35 * m.on["peaker"])
    m.demand = pyo.Constraint(expr=m.big + m.peaker == m.need)
    m.cost = pyo.Objective(
        expr=300 * m.on["big"] + 20 * m.big + 50 * m.on["peaker"] + 40 * m.peaker
    )
    return m


def even_split():
    """Any choice of items is a plan, and no short search proves one best. None beats 1,000."""
    rng, m = np.random.default_rng(0), new_model()
    sizes = rng.integers(0, 100, (5, 40)).tolist()
    m.take, m.short = pyo.Var(range(40), domain=pyo.Binary), pyo.Var(range(5), bounds=(0, None))
    m.split = pyo.ConstraintList()
    for i, row in enumerate(sizes):
        taken = sum(size * m.take[j] for j, size in enumerate(row))
        m.split.add(taken + m.short[i] == sum(row) // 2)
    m.gain = pyo.Objective(expr=1000 - sum(m.short.values()), sense=pyo.maximize)
    return m


@pytest.mark.parametrize("way", ["legacy", "later", "new"])
def test_whole_values_and_the_prices_with_them_held(way):
    m = commitment()
    if way == "later":
        m.solutions.load_from(solve(m, load_solutions=False))
    else:
        (legacy_solver() if way == "legacy" else new_solver()).solve(m)
    assert [repr(each.value) for each in m.on.values()] == ["1.0", "0.0"]
    assert (m.dual[m.demand], m.rc[m.on["big"]], m.slack[m.most]) == (20, 300, 30)
    assert not any(each.fixed for each in m.on.values())


def test_what_the_legacy_results_say():
    m = commitment()
    m.crews = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.staff = pyo.Constraint(expr=30 * m.crews >= m.big)
    results = solve(m, load_solutions=False)
    problem, tree = results.problem[0], results.solver.statistics.branch_and_bound
    assert 1700 * (1 - 1e-4) <= problem.lower_bound <= problem.upper_bound == 1700
    kinds = ("binary", "integer", "continuous")
    assert [problem[f"number_of_{kind}_variables"] for kind in kinds] == [2, 1, 2]
    assert tree.number_of_bounded_subproblems == record_of(results).solution.nodes
    assert results.solution[0].gap == problem.upper_bound - problem.lower_bound
    assert "subproblems" not in str(solve(wyndor()))


def test_the_node_limit_leaves_the_best_plan(caplog):
    m = even_split()
    results = solve(m, node_limit=50)
    assert (status_of(results), results.solver.status) == ("maxEvaluations", "aborted")
    assert results.problem.lower_bound == pytest.approx(m.gain())
    assert m.gain() < results.problem.upper_bound <= 1000 + 1e-6
    assert f"objective of {m.gain():.9g}" in caplog.text


def test_the_node_limit_in_the_new_interface():
    m = even_split()
    with pytest.raises(NoOptimalSolutionError, match="node limit"):
        new_solver().solve(m, node_limit=50)
    results = new_solver().solve(m, node_limit=50, raise_exception_on_nonoptimal_result=False)
    assert results.termination_condition is TerminationCondition.iterationLimit
    assert results.solution_status is SolutionStatus.feasible
    found, bound, extra = results.incumbent_objective, results.objective_bound, results.extra_info
    assert found == pytest.approx(m.gain())
    assert found < bound == extra.bound <= 1000 + 1e-6
    assert extra.gap == pytest.approx((bound - found) / found)
    assert extra.nodes > 0


@pytest.mark.parametrize("options", [{"MIPGap": 0.5}, {"abs_gap": 400}])
def test_a_loose_gap_ends_the_search(options):
    results = solve(m := even_split(), options=options, node_limit=100_000)
    assert status_of(results) == "optimal"
    assert 600 <= m.gain() <= results.problem.upper_bound


def test_ctrl_c_hands_over_legacy_results():
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(m := even_split(), tee=CtrlC(" by "))
    results = caught.value.results
    assert (status_of(results), m.take[0].value) == ("userInterrupt", None)
    m.solutions.load_from(results)
    assert m.gain() == pytest.approx(results.problem.lower_bound)
    assert results.problem.upper_bound >= 1000 > m.gain()


def test_ctrl_c_hands_over_new_results():
    with pytest.raises(KeyboardInterrupt) as caught:
        new_solver().solve(m := commitment(), tee=CtrlC(" by "))
    results = caught.value.results
    assert (results.termination_condition, m.big.value) == (TerminationCondition.interrupted, None)
    results.solution_loader.load_solution()
    assert m.cost() == results.incumbent_objective == 1700


def test_ctrl_c_before_the_search_has_results_without_a_plan():
    m, solver = commitment(), legacy_solver()
    with pytest.raises(KeyboardInterrupt) as caught:
        solver.solve(m, tee=CtrlC(" problem "))
    results = caught.value.results
    assert (len(results.solution), results.problem.upper_bound) == (0, math.inf)
    assert optimum_of(m, solver) == 1700


def test_a_conflict_that_only_whole_numbers_cause(caplog):
    m = commitment()
    m.need = 42
    assert status_of(solve(m)) == "infeasible"
    assert "no choice of whole numbers" in caplog.text
    assert m.big.value is None


def test_bounds_that_hold_no_whole_number(caplog):
    m = wyndor()
    m.x.domain, m.x.bounds = pyo.Integers, (0.2, 0.9)
    assert status_of(solve(m)) == "infeasible"
    assert "integer variable 'x' hold no whole number" in caplog.text


def test_a_conflict_that_only_a_set_causes(caplog):
    m = wyndor()
    m.x.lb, m.y.lb = 1, 1
    m.one = pyo.SOSConstraint(rule=lambda m: [m.x, m.y], sos=1)
    assert status_of(solve(m)) == "infeasible"
    assert "SOS constraints" in caplog.text


def test_an_unbounded_model_loads_nothing(caplog):
    m = new_model("x")
    m.n = pyo.Var(domain=pyo.Integers)
    m.cover, m.cost = pyo.Constraint(expr=m.n >= 0.5 * m.x + 0.2), pyo.Objective(expr=m.n - m.x)
    results = solve(m)
    assert (status_of(results), results.problem.lower_bound) == ("unbounded", -math.inf)
    assert m.n.value is None
    assert "'x'" in caplog.text


def test_one_solver_follows_domains_sets_and_fixing():
    m, solver = wyndor(), legacy_solver()
    m.hours = 17
    assert optimum_of(m, solver) == 35
    m.x.domain = m.y.domain = pyo.Integers
    assert optimum_of(m, solver, rel_gap=0) == pytest.approx(33)
    m.one = pyo.SOSConstraint(rule=lambda m: [m.x, m.y], sos=1)
    assert optimum_of(m, solver, rel_gap=0) == pytest.approx(30)
    m.x.fix(1)
    assert optimum_of(m, solver, rel_gap=0) == pytest.approx(3)
    m.one.deactivate()
    m.x.unfix()
    m.x.domain = m.y.domain = pyo.NonNegativeReals
    assert optimum_of(m, solver) == 35


@pytest.fixture
def starts(monkeypatch):
    seen, solve_fully = [], solving.solve

    def note(*arguments, start, **keywords):
        seen.append(start and [None if math.isnan(each) else each for each in start.x])
        return solve_fully(*arguments, start=start, **keywords)

    monkeypatch.setattr(solving, "solve", note)
    return seen


def test_a_partial_start_keeps_its_gaps(starts):
    m = commitment()
    m.on["peaker"].value = 1
    assert optimum_of(m, warmstart=True) == 1700
    assert starts == [[None, None, None, 1]]


def test_a_second_solve_tries_the_last_plan(starts):
    m, solver = commitment(), legacy_solver()
    solver.solve(m, load_solutions=False)
    m.crews = pyo.Var(domain=pyo.Integers)
    m.staff = pyo.Constraint(expr=30 * m.crews >= m.big)
    m.need = 30
    assert optimum_of(m, solver) == 1250
    assert starts == [None, [70, 1, 0, 0, None]]


def test_reset_forgets_the_last_plan(starts):
    m, solver = commitment(), legacy_solver()
    solver.solve(m)
    solver.reset()
    assert (optimum_of(m, solver), starts) == (1700, [None, None])


def test_a_fixed_variable_stays_stale():
    m = commitment()
    m.on["peaker"].fix(0)
    assert (optimum_of(m), m.on["peaker"].stale, m.on["big"].stale) == (1700, True, False)


def test_a_start_is_the_plan_when_there_are_no_nodes_to_spend():
    m = even_split()
    solve(m, node_limit=2000)
    good = m.gain()
    assert solve(m, node_limit=0, warmstart=True).problem.lower_bound >= good - 1e-6


@pytest.mark.parametrize("kernel", [False, True])
@pytest.mark.parametrize("width", [1, 2, 3])
def test_ordered_sets_against_enumeration(width, kernel):
    worth, weights = [5, 1, 4, 2, 6, 3], [10, 30, 20, 60, 50, 40]
    if kernel:
        m = pmo.block()
        m.x = pmo.variable_dict((j, pmo.variable(lb=0, ub=1)) for j in range(6))
        m.near = pmo.sos(m.x.values(), weights, level=width)
        m.cost = pmo.objective(-sum(each * m.x[j] for j, each in enumerate(worth)))
    else:
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(6), bounds=(0, 1))
        m.near = pyo.SOSConstraint(var=m.x, sos=width, weights=dict(enumerate(weights)))
        m.cost = pyo.Objective(expr=-sum(each * m.x[j] for j, each in enumerate(worth)))
    ordered = np.array(worth)[np.argsort(weights)]
    assert optimum_of(m) == -max(ordered[k : k + width].sum() for k in range(6))


def test_a_member_that_only_a_set_has_gets_a_value():
    m = wyndor()
    m.spare = pyo.Var(bounds=(0, 5), initialize=3)
    m.one = pyo.SOSConstraint(rule=lambda m: [m.spare, m.y], sos=1)
    assert (optimum_of(m), m.spare.value) == (36, 0)


@pytest.mark.parametrize("form", ["SOS2", "CC", "DCC", "MC", "INC", "LOG", "DLOG"])
def test_piecewise(form):
    points, heights = [0, 1, 2, 3, 4], [0, 3, 1, 5, 2]
    m = new_model(x=(0, 4), y=(None, None))
    m.curve = pyo.Piecewise(
        m.y, m.x, pw_pts=points, f_rule=heights, pw_constr_type="EQ", pw_repn=form
    )
    m.least, m.cost = pyo.Constraint(expr=m.x >= 2.25), pyo.Objective(expr=m.y + 0.5 * m.x)
    assert optimum_of(m) == pytest.approx(3.125)


def test_a_kernel_knapsack():
    worth, size = [10, 13, 7, 8, 4], [5, 7, 4, 4, 3]
    m = pmo.block()
    m.take = pmo.variable_list(pmo.variable(domain=pmo.Binary) for _ in worth)
    m.room = pmo.constraint(sum(a * x for a, x in zip(size, m.take, strict=True)) <= 14)
    m.cost = pmo.objective(-sum(a * x for a, x in zip(worth, m.take, strict=True)))
    subsets = np.array(list(itertools.product([0, 1], repeat=5)))
    assert optimum_of(m) == -(subsets @ worth)[subsets @ size <= 14].max()


def test_pickled_results_keep_the_sets_and_the_held_lp():
    m = commitment()
    m.one = pyo.SOSConstraint(rule=lambda m: [m.big, m.peaker], sos=1)
    packed, twin = pickle.dumps(solve(m)), m.clone()
    record = record_of(pickle.loads(packed), twin)
    assert record.extraction.sets[0] is twin.one
    assert record.extraction.lp.integer.tolist() == [False, True, False, True]
    assert record.solution.held.lower[1] == record.solution.held.upper[1] == 1


def buy_or_sell(hours):
    """Selling pays more than buying costs, so only the sets bound the profit: 10 in each hour."""
    m, each = pyo.ConcreteModel(), range(hours)
    m.buy, m.sell = pyo.Var(each, bounds=(0, None)), pyo.Var(each, bounds=(0, None))
    m.net = pyo.Constraint(each, rule=lambda m, t: (-5, m.buy[t] - m.sell[t], 7))
    m.one = pyo.SOSConstraint(each, rule=lambda m, t: [m.buy[t], m.sell[t]], sos=1)
    m.cost = pyo.Objective(expr=sum(m.buy[t] - 2 * m.sell[t] for t in each))
    return m


def test_a_start_and_the_node_limit_count_where_only_sets_bound_the_model():
    m = buy_or_sell(24)
    for t in m.buy:
        m.buy[t].value, m.sell[t].value = 0, 5
    results = solve(m, warmstart=True, node_limit=3)
    assert (status_of(results), results.problem.upper_bound) == ("maxEvaluations", -240)
    assert optimum_of(buy_or_sell(4)) == -40
