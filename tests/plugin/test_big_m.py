"""Any M gives what the least safe M gives, in `solve` and in the functions beside it."""

import math
import sys

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import pyomo_surrogate as ps
from tests.plugin.examples import legacy_solver, new_model, optimum_of, solve, status_of

BIG = pytest.mark.parametrize("big", [1e6, 1e12, 1.1 * 1e12, 10**17 + 1, sys.maxsize, 1e25])


def nodes_of(model, **keywords):
    return ps.report(model, solve(model, **keywords)).summary["nodes"]


def two_sites(big, demand):
    m = new_model(["near", "far"])
    m.open = pyo.Var([0, 1], within=pyo.Binary)
    m.links = pyo.ConstraintList()
    m.links.add(m.near <= big * m.open[0])
    m.links.add(m.far / big <= m.open[1])
    m.demand = pyo.Constraint(expr=m.near + m.far == demand)
    m.cost = pyo.Objective(expr=100 * m.open[0] + 60 * m.open[1] + m.near + 2 * m.far)
    return m


@BIG
@pytest.mark.parametrize("demand", [1e-4, 0.7, 37])
@pytest.mark.parametrize("presolve", [True, False])
def test_a_slight_flow_still_pays_its_rent(big, demand, presolve):
    m = two_sites(big, demand)
    assert optimum_of(m, presolve=presolve) == pytest.approx(60 + 2 * demand, rel=1e-12)
    assert m.dual[m.demand] == pytest.approx(2)


def bonus(big):
    """With room for the threshold, x earns a bonus of 500 and y fills the rest."""
    m = new_model("xy")
    m.paid = pyo.Var(within=pyo.Binary)
    m.cap, m.need = (pyo.Param(initialize=each, mutable=True) for each in (120.5, 100.25))
    m.room = pyo.Constraint(expr=m.x + m.y <= m.cap)
    m.earned = pyo.Constraint(expr=m.x + big * (1 - m.paid) >= m.need)
    m.profit = pyo.Objective(expr=m.x + 2 * m.y + 500 * m.paid, sense=pyo.maximize)
    return m


@BIG
def test_a_threshold_counts_to_its_last_digits(big):
    m, solver = bonus(big), legacy_solver()
    for cap, profit in ((120.5, 640.75), (100.25, 600.25), (100.2499, 200.4998), (101, 601.75)):
        m.cap = cap
        assert optimum_of(m, solver) == pytest.approx(profit, rel=1e-12)


@BIG
def test_fixed_binaries_leak_nothing_either(big):
    m, solver = bonus(big), legacy_solver()
    for paid, profit in ((1, 640.75), (0, 241), (1, 640.75)):
        m.paid.fix(paid)
        assert optimum_of(m, solver) == pytest.approx(profit, rel=1e-12)
    assert m.rc[m.paid] == pytest.approx(500 - big)
    m.cap = 100.2499
    assert status_of(solve(m)) == "infeasible"
    assert list(ps.explain(m).index) == ["room", "earned", "y", "paid"]


@BIG
def test_reports_and_slopes_keep_the_digits_beside_an_m(big):
    m = bonus(big)
    row = ps.report(m, solve(m)).constraints.loc["earned"]
    assert row[["activity", "lower", "slack", "dual", "binding"]].tolist() == [
        100.25,
        100.25,
        0,
        -1,
        True,
    ]
    assert m.slack[m.earned] == 0
    slopes = ps.sensitivity(m, [m.earned, m.need])
    assert slopes.to_numpy().tolist() == [[-1, -1, 0, 120.5]] * 2
    held = ps.sensitivity(m, m.paid, detail=True).set_index("kind")
    assert held.loc["fixed", "slope_down"] == pytest.approx(500 - big)
    assert held.loc["cost", "slope_up"] == 1


@BIG
def test_scenarios_and_repairs_beside_an_m(big):
    m = bonus(big)
    found = ps.solve_scenarios(m, pd.DataFrame({"need": [50.5, 120.5, 120.6]}))
    assert found.summary["objective"].tolist() == pytest.approx([690.5, 620.5, 241])
    m.cap, m.must = 100, pyo.Constraint(expr=2 * m.paid >= 1)
    assert list(ps.explain(m).index) == ["room", "earned", "must", "y", "paid"]
    for moved in (m.earned, m.need):
        assert ps.relax(m, moved)["relaxed"].tolist() == pytest.approx([100])


def test_a_limit_that_a_script_has_worked_out_means_its_decimal():
    m = new_model(x=(0, 0.1))
    m.on = pyo.Var(within=pyo.Binary)
    m.least = pyo.Constraint(expr=m.x - 1e9 * m.on >= 0.1 - 1e9)
    m.goal = pyo.Objective(expr=m.on - m.x, sense=pyo.maximize)
    assert optimum_of(m) == pytest.approx(0.9, rel=1e-12)


@pytest.mark.parametrize("big", [1e3, 1e9, 1e15])
def test_an_m_that_binds_is_data(big):
    m = new_model("x")
    m.on, m.other = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Binary)
    m.link = pyo.Constraint(expr=m.x <= big * m.on + 3 * m.other)
    m.least = pyo.Constraint(expr=m.x >= 1)
    m.one = pyo.Constraint(expr=m.on + m.other <= 1)
    m.profit = pyo.Objective(expr=m.x - 10 * m.on, sense=pyo.maximize)
    for presolve in (True, False):
        assert optimum_of(m, presolve=presolve) == big - 10


def jobs_in_turn(big, lengths=(4, 7, 2, 5, 3, 6)):
    m, jobs = new_model(), range(len(lengths))
    m.start = pyo.Var(jobs, bounds=(0, None))
    pairs = [(a, b) for a in jobs for b in jobs if a < b]
    m.apart = Disjunction(
        pairs,
        rule=lambda m, a, b: [
            [m.start[a] + lengths[a] <= m.start[b]],
            [m.start[b] + lengths[b] <= m.start[a]],
        ],
    )
    m.waiting = pyo.Objective(expr=sum(m.start.values()))
    pyo.TransformationFactory("gdp.bigm").apply_to(m, bigM=big)
    return m


@BIG
def test_disjunctions_take_about_as_many_nodes_as_with_the_least_m(big):
    m = jobs_in_turn(big)
    assert nodes_of(m) <= 3 * nodes_of(jobs_in_turn(27)) + 20
    assert pyo.value(m.waiting) == pytest.approx(np.cumsum([2, 3, 4, 5, 6]).sum())
    assert max(each.value for each in m.start.values()) == 20


def test_a_slightly_looser_gap_swallows_no_tiny_objective():
    m, rng = new_model(), np.random.default_rng(0)
    weights = rng.integers(100, 1000, (3, 25))
    worth = weights.mean(axis=0) + rng.integers(0, 100, 25)
    m.take = pyo.Var(range(25), within=pyo.Binary)
    m.room = pyo.Constraint(
        range(3),
        rule=lambda m, i: sum(weights[i, j] * m.take[j] for j in m.take) <= weights[i].sum() // 2,
    )
    m.scale = pyo.Param(initialize=1, mutable=True)
    m.worth = pyo.Objective(expr=m.scale * sum(worth[j] * m.take[j] for j in m.take), sense=-1)
    best, m.scale = optimum_of(m, rel_gap=0), 1e-10
    solve(m, rel_gap=2e-4)
    assert pyo.value(m.worth) == pytest.approx(1e-10 * best, rel=2e-4, abs=0)


@pytest.mark.parametrize("zero", [0.1 + 0.2 - 0.3, 100 * math.sin(math.pi)])
def test_a_rounded_zero_opens_no_site(zero):
    m = two_sites(1e6, zero)
    m.elsewhere = pyo.Var(bounds=(5, None))
    m.cost.expr += m.elsewhere
    assert optimum_of(m) == 5


@pytest.mark.parametrize(
    ("least", "staff"),
    [(0.1 + 0.2 - 0.3, 0), (0.07 * 100, 7), (1e-7, 1), (40 / sys.maxsize, 1), (7.000001, 8)],
)
@pytest.mark.parametrize("is_bound", [True, False])
def test_a_whole_number_is_rounded_by_its_own_error_alone(least, staff, is_bound):
    m = new_model()
    m.staff = pyo.Var(within=pyo.NonNegativeIntegers, bounds=(least if is_bound else 0, None))
    m.need = pyo.Constraint(expr=m.staff >= (0 if is_bound else least))
    m.cost = pyo.Objective(expr=m.staff)
    assert optimum_of(m) == staff


@BIG
@pytest.mark.parametrize("is_fixed", [False, True])
@pytest.mark.parametrize("is_spread", [False, True])
def test_an_unpaid_penalty_takes_no_digits_from_the_other_costs(big, is_fixed, is_spread):
    m, weights, prices = new_model(), [12, 7, 11, 8, 9, 5], [24, 13, 23, 15, 16, 8]
    m.served, m.take = pyo.Var(within=pyo.Binary), pyo.Var(range(6), within=pyo.Binary)
    m.enough = pyo.Constraint(expr=pyo.sum_product(weights, m.take, index=m.take) >= 26 * m.served)
    penalty = big - big * m.served if is_spread else big * (1 - m.served)
    m.cost = pyo.Objective(expr=penalty + sum(prices[j] / 1000 * m.take[j] for j in m.take))
    if is_fixed:
        m.served.fix(1)
    assert optimum_of(m) == pytest.approx(0.048, rel=1e-12)
    assert optimum_of(m, tie_break=[-sum(m.take.values())]) == pytest.approx(0.048, rel=1e-12)


@BIG
def test_costs_that_share_their_variables_with_a_penalty(big):
    m, fares = new_model(), [[3.5, 1.25, 2.0], [4.0, 1.5, 7.75], [2.5, 2.25, 2.75]]
    m.gets = pyo.Var(range(3), range(3), within=pyo.Binary)
    m.once = pyo.Constraint(range(3), rule=lambda m, i: sum(m.gets[i, :]) <= 1)
    m.alone = pyo.Constraint(range(3), rule=lambda m, j: sum(m.gets[:, j]) <= 1)
    unserved = sum(big * (1 - sum(m.gets[i, :])) for i in range(3))
    m.cost = pyo.Objective(expr=unserved + sum(fares[i][j] * m.gets[i, j] for i, j in m.gets))
    assert optimum_of(m) == 6


@BIG
@pytest.mark.parametrize("is_fixed", [False, True])
def test_a_switch_that_is_declared_continuous(big, is_fixed):
    m = new_model("x", both=(0, 1))
    m.chosen, m.rules = pyo.Var(range(2), within=pyo.Binary), pyo.ConstraintList()
    for each in m.chosen.values():
        m.rules.add(m.both <= each)
    m.rules.add(m.both >= sum(m.chosen.values()) - 1)
    m.least = pyo.Constraint(expr=m.x + big * (1 - m.both) >= 5.3)
    m.cost = pyo.Objective(expr=m.x - 10 * sum(m.chosen.values()))
    if is_fixed:
        m.chosen.fix(1)
    assert optimum_of(m) == pytest.approx(-14.7, rel=1e-12)
    assert (m.both.value, m.dual[m.least]) == (1, pytest.approx(1))


@BIG
def test_a_range_keeps_its_constant(big):
    m = new_model(x=(0, 100))
    m.on = pyo.Var(within=pyo.Binary)
    m.cap = pyo.Constraint(expr=(-big, m.x - big * (1 - m.on), 5.3))
    m.profit = pyo.Objective(expr=m.x + 200 * m.on, sense=pyo.maximize)
    assert optimum_of(m) == pytest.approx(205.3, rel=1e-12)


@pytest.mark.parametrize(("first", "second"), [(1e15, 1e9), (1e18, 1e14), (sys.maxsize, 1e18)])
def test_two_ms_in_one_row(first, second):
    m = new_model("x")
    m.on = pyo.Var(range(2), within=pyo.Binary)
    m.least = pyo.Constraint(expr=m.x >= 5.3e-4 - first * (1 - m.on[0]) - second * (1 - m.on[1]))
    m.cost = pyo.Objective(expr=1e4 * m.x - 10 * m.on[0] - 8 * m.on[1])
    assert optimum_of(m) == pytest.approx(-12.7, rel=1e-12)


@pytest.mark.parametrize("big", [1e15, 3.7e15, 1e18])
def test_a_row_of_ms_is_no_twin_of_the_choice_that_it_sums(big):
    m = new_model(x=(0.7, 0.7))
    m.way = pyo.Var(range(3), within=pyo.Binary)
    m.link = pyo.Constraint(expr=m.x <= big * sum(m.way.values()))
    m.one = pyo.Constraint(expr=sum(m.way.values()) == 1)
    m.other = pyo.Constraint(expr=2 * m.way[0] + m.way[1] + 3 * m.way[2] >= 2)
    m.cost = pyo.Objective(expr=15 * m.way[0] + 4 * m.way[1] + 20 * m.way[2])
    assert optimum_of(m) == 15


@BIG
def test_slopes_of_a_quadratic_objective_with_a_fixed_binary(big):
    m = bonus(big)
    m.paid.fix(1)
    m.profit.expr = m.x + 2 * m.y - 0.01 * m.y**2 + 500 * m.paid
    slopes = ps.sensitivity(m, [m.earned, m.need])
    assert slopes["slope_up"].tolist() == pytest.approx([1 - 2 + 0.02 * 20.25] * 2)
    held = ps.sensitivity(m, m.paid, detail=True).set_index("kind")
    assert held.loc["fixed", "slope_down"] == pytest.approx(500 - 0.595 * big)


def test_a_repair_beside_a_big_m_and_a_stock_that_decays():
    m, days = new_model(), range(400)
    m.stock, m.buy = pyo.Var(days, bounds=(0, None)), pyo.Var(days, bounds=(0, 1))
    m.on = pyo.Var(range(5), within=pyo.Binary)
    m.balance = pyo.Constraint(
        days, rule=lambda m, t: m.stock[t] == (0.5 * m.stock[t - 1] if t else 100) + m.buy[t]
    )
    m.least = pyo.Constraint(range(5), rule=lambda m, t: m.buy[t] >= 0.3 - 1e6 * (1 - m.on[t]))
    m.twice = pyo.Constraint(expr=sum(m.on.values()) >= 2)
    m.cap = pyo.Constraint(expr=sum(m.buy[t] for t in range(5)) <= 0.1)
    m.cost = pyo.Objective(expr=sum(m.stock.values()) + sum(m.buy.values()))
    assert ps.relax(m, m.cap)["change"].tolist() == pytest.approx([0.5])


def test_an_infeasible_model_whose_relaxation_is_unbounded():
    m = new_model()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.level, m.spare = pyo.Var(bounds=(-4, 17)), pyo.Var([0, 1], bounds=(0, None))
    m.way = pyo.Var(range(4), within=pyo.Binary)
    m.rows, time = pyo.ConstraintList(), m.x - 1_700_000_000
    m.rows.add(m.y + 6 <= 1e12 * m.way[3])
    m.rows.add(m.level <= m.y)
    m.rows.add(5 * m.way[1] - time - m.spare[1] <= 1e9 * (1 - m.way[2]))
    m.rows.add(20 + 6 * m.way[0] - m.level <= 1e18 * m.way[2])
    m.rows.add(m.y + m.level + m.spare[1] <= 1e15 * m.way[1] + 1e7 * m.way[2])
    m.rows.add(sum(m.way.values()) == 1)
    m.cost = pyo.Objective(expr=2 * m.level - 2 * time - m.y - m.spare[0] + 19 * m.way[0])
    assert status_of(solve(m)) == "infeasible"


@pytest.mark.parametrize("big", [999_999, 9_999_999, 1e12, sys.maxsize])
def test_an_m_on_both_sides_leaves_the_constant_its_digits(big):
    m = new_model("x")
    m.on = pyo.Var(within=pyo.Binary)
    m.cap = pyo.Constraint(expr=m.x - 0.005 + big * (1 - m.on) <= big)
    m.profit = pyo.Objective(expr=m.x - 2 * big * m.on, sense=pyo.maximize)
    solve(m)
    assert (m.on.value, m.x.value) == (0, pytest.approx(0.005, rel=1e-14, abs=0))


def priced_switches(big, seed):
    """Rules in which the binaries behind an M have ordinary terms too, some with nothing else."""
    rng, m = np.random.default_rng(seed), new_model(x=(0, 20), y=(0, 20))
    m.z, m.rules = pyo.Var(range(6), within=pyo.Binary), pyo.ConstraintList()
    z = [each if rng.random() < 0.7 else 1 - each for each in m.z.values()]
    m.rules.add(z[0] + z[1] + z[2] == 1)
    m.rules.add(z[3] >= z[4])

    def terms(members):
        return sum(int(rng.integers(-90, 90)) / 10 * each for each in members)

    for _ in range(5):
        some = [z[k] for k in rng.choice(6, rng.integers(1, 4), replace=False)]
        off = [len(some) - sum(some), 1 - sum(z[:3]), z[3] - z[4]][rng.choice([0, 0, 1, 2])]
        left = terms(z[: rng.integers(7)]) + terms([m.x, m.y][: rng.integers(3)])
        m.rules.add(left <= int(rng.integers(-20, 120)) / 10 + 0.05 + big * off)
    m.cost = pyo.Objective(expr=terms([*z, m.x, m.y]))
    return m


@BIG
def test_an_m_takes_no_digits_from_its_own_binaries(big):
    for seed in range(40):
        tame, m = priced_switches(1000, seed), priced_switches(big, seed)
        status = status_of(solve(tame))
        assert status_of(solve(m)) == status, seed
        if status == "optimal":
            assert pyo.value(m.cost) == pytest.approx(pyo.value(tame.cost), abs=1e-8), seed


@BIG
@pytest.mark.parametrize("fixed_at", [1, 1 - 1e-9, 1 + 1e-9])
@pytest.mark.parametrize("place", ["product", "range", "factor", "bound"])
def test_a_fixed_binary_counts_as_a_number_before_its_m_is_multiplied_out(big, fixed_at, place):
    m = new_model("x")
    m.on, m.other = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Binary, bounds=(1, 1))
    m.on.fix(fixed_at, skip_validation=True)
    off = big * (1 - m.on)
    rules = {
        "product": m.x >= 0.1 - big * (1 - m.other * m.on),
        "range": pyo.inequality(0.1 - off, m.x, 20 + off),
        "factor": (10 + off) * m.x >= 1,
        "bound": m.x >= 0.1 - off,
    }
    m.rule, m.cost = pyo.Constraint(expr=rules[place]), pyo.Objective(expr=m.x)
    assert optimum_of(m) == pytest.approx(0.1, rel=1e-14)


@BIG
def test_a_continuous_switch_in_an_lp(big):
    m = new_model("x", on=(0, 1))
    m.forced = pyo.Constraint(expr=m.on == 1)
    m.least, m.cost = pyo.Constraint(expr=m.x >= 0.1 - big * (1 - m.on)), pyo.Objective(expr=m.x)
    assert optimum_of(m) == pytest.approx(0.1, rel=1e-14)


@BIG
def test_a_conflict_and_its_repair_among_entries_that_an_m_has_swallowed(big):
    m = new_model(x=(0, 0.05))
    m.z = pyo.Var(range(3), within=pyo.Binary)
    m.one = pyo.Constraint(expr=(chosen := sum(m.z.values())) == 1)
    m.need = pyo.Constraint(expr=m.x >= 0.3 * m.z[0] + 0.1 * m.z[1] + m.z[2] - big * (1 - chosen))
    m.cost = pyo.Objective(expr=m.x)
    assert {"one", "need", "x"} <= set(ps.explain(m).index)
    assert ps.relax(m, "x")["relaxed"].tolist() == [pytest.approx(0.1, rel=1e-9)]


@BIG
@pytest.mark.parametrize("is_divided", [False, True])
@pytest.mark.parametrize("kind", ["constants", "equal entries", "a count"])
def test_rounding_beside_an_m_forbids_nothing(big, kind, is_divided):
    m = new_model("")
    m.z, m.n = pyo.Var(range(3), within=pyo.Binary), pyo.Var(within=pyo.Integers, bounds=(3, 9))
    chosen = sum(m.z.values())
    excess = {"constants": 0.1 + 0.2 - 0.3, "equal entries": 0.1 * chosen - 0.3}
    left = excess.get(kind, m.n - 0.3 / 0.1)
    m.rule = pyo.Constraint(
        expr=left / big <= 3 - chosen if is_divided else left <= big * (3 - chosen)
    )
    m.cost = pyo.Objective(expr=m.n - chosen)
    assert optimum_of(m) == 0
