import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_surrogate as ps
from models import roster
from tests.questions.examples import Listed, bowl, solve, sources, values


@pytest.mark.parametrize("seed", range(30))
def test_the_nearest_plan_is_that_of_enumeration(seed):
    case, share = Listed(seed), (0, 0.13, 0.31)[seed // 3 % 3]
    case.hold(target := case.rng.integers(-1, 3, 5))
    solve(case.model, solution="nearest", within=share)
    found, allowed = values(case.model.x), case.within(share)
    assert found.tolist() in allowed.tolist()
    ranks = [(np.abs(each - target).sum(), case.cost_of(each)) for each in (found, *allowed)]
    assert ranks[0] == min(ranks)


@pytest.mark.parametrize("seed", range(18))
def test_tie_breaks_within_a_share_are_those_of_enumeration(seed):
    case = Listed(seed)
    ties = case.rng.integers(-1, 2, (2, 5))
    solve(case.model, tie_break=list(map(case.sum, ties)), within=0.22)
    plans = values(case.model.x), *case.within(0.22)
    ranks = [(*(ties @ each), case.cost_of(each)) for each in plans]
    assert ranks[0] == min(ranks[1:])


def test_the_nearest_point_of_an_lp_has_no_prices():
    (m := sources()).make.set_values({"coal": 0, "gas": 0, "wind": 100})
    report = ps.report(m, solve(m, solution="nearest", within=0.05))
    assert values(m.make) == pytest.approx([75, 0, 25])
    assert not m.dual
    assert report.constraints["dual"].isna().all()
    assert not report.summary["corner"]


@pytest.mark.parametrize(("prices", "share"), [((100, 101, 102), 0.05), ((100, 100, 100), 0)])
@pytest.mark.parametrize("held", [(0, 0, 50), (0, 45, 3)])
def test_the_nearest_nonzero_of_an_ordered_set(prices, share, held):
    m = pyo.ConcreteModel()
    m.buy = pyo.Var(range(3), bounds=(0, None), initialize=dict(enumerate(held)))
    m.one, m.need = pyo.SOSConstraint(var=m.buy, sos=1), pyo.Constraint(expr=sum(m.buy[:]) == 50)
    m.cost = pyo.Objective(expr=sum(price * m.buy[k] for k, price in enumerate(prices)))
    solve(m, solution="nearest", within=share)
    assert values(m.buy) == pytest.approx(50 * np.eye(3)[np.argmax(held)])


def test_a_share_of_an_optimum_of_zero():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, 1))
    m.all = pyo.Constraint(expr=sum(m.x.values()) == 1)
    grade = sum(a * m.x[k] for k, a in enumerate((0.3, 0.45, 0.62, 0.7)))
    m.cost = pyo.Objective(expr=(grade - 0.53) ** 2)
    solve(m, tie_break=[m.x[0]], within=0.05)
    assert (m.x[0].value, m.cost()) == pytest.approx((0, 0))


def test_a_share_changes_nothing_without_a_choice():
    solve(m := sources(), within=0.5)
    assert (m.cost(), m.dual[m.demand]) == (1000, pytest.approx(10.5, abs=0.5))


def test_a_qp_gives_up_its_share():
    solve(m := bowl(), tie_break=[m.x[0]], within=0.04)
    assert values(m.x) == pytest.approx([1, 4], abs=1e-4)
    m.x.set_values({0: 0, 1: 0})
    solve(m, solution="nearest", within=0.04)
    assert values(m.x) == pytest.approx([1.8, 2.4], abs=1e-4)


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("place", [0, 1])
def test_an_unbounded_entry_is_named(domain, place):
    m = sources()
    m.spare = pyo.Var(within=domain)
    with pytest.raises(ps.ModelError, match=f"Entry {place} of tie_break"):
        solve(m, tie_break=[m.make["gas"]] * place + [m.spare], within=0.01)


def test_a_tie_break_that_is_cut_short_says_so():
    m = pyo.ConcreteModel()
    weights = np.random.default_rng(0).integers(10**5, 10**6, (3, 30)).tolist()
    m.x, m.miss = pyo.Var(range(30), within=pyo.Binary), pyo.Var(bounds=(0, None))
    m.rows = pyo.ConstraintList()
    for row in weights:
        excess = sum(a * x for a, x in zip(row, m.x.values(), strict=True)) - sum(row) // 2
        m.rows.add(excess <= m.miss)
        m.rows.add(-excess <= m.miss)
    m.cost = pyo.Objective(expr=m.x[0])
    results = pyo.SolverFactory("surrogate").solve(m, tie_break=[m.miss], node_limit=20)
    summary = ps.report(m, results).summary
    assert (summary["status"], summary["objective"]) == ("node_limit", 0)
    assert "The plan is optimal, but not proved the best for tie_break" in summary["message"]


def test_an_optimal_roster_stays():
    solve(m := roster.build(400), tie_break=[m.weekends])
    before = values(m.works)
    solve(m, solution="nearest")
    assert (values(m.works) == before).all()
