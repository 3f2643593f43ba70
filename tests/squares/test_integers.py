"""Squares beside integers, and products with a binary."""

import itertools
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_surrogate as ps
from models import markowitz
from tests.squares.examples import PLUS, boilers, field, optimum, plane, solved


@pytest.mark.parametrize("big_m", [100, 1e9, sys.maxsize])
def test_fuel_curves_and_their_price(big_m):
    report = solved(m := boilers(big_m))
    assert report.summary["objective"] == pytest.approx(740)
    assert (m.heat[0].value, m.heat[1].value) == pytest.approx((45, 15), rel=1e-9)
    assert report.constraints.loc["supply", "dual"] == pytest.approx(18)
    assert (len(report.variables), len(report.constraints)) == (4, 3)
    assert optimum(m, relax_integrality=True) < 740


def test_ordered_sets_beside_squares():
    m = boilers()
    m.one = pyo.SOSConstraint(var=m.heat, sos=1)
    assert optimum(m) == pytest.approx(770)


@pytest.mark.parametrize("square", [50, 168, 169, 10**8 - 1])
def test_whole_points_of_a_disc_meet_it_exactly(square):
    (m := field(pyo.Integers)).fence.set_value(m.x**2 + m.y**2 <= square)
    x = np.arange(int(square**0.5) + 1)
    assert optimum(m, rel_gap=0) == (5 * x + 12 * np.floor(np.sqrt(square - x * x))).max()


def test_integers_without_bounds_far_from_zero():
    m = plane(pyo.Integers)
    m.cost = pyo.Objective(expr=(m.x - 2 * m.y - 0.3) ** 2 + m.y**2 - 2e5 * m.y + 1e10)
    assert (optimum(m), m.y.value) == (pytest.approx(0.09, abs=1e-5), 1e5)


def test_no_plan_and_no_end():
    m = plane(pyo.Integers)
    m.hole = pyo.Constraint(expr=(m.x - 0.5) ** 2 <= 0.2)
    m.cost = pyo.Objective(expr=m.y)
    assert solved(m).summary["status"] == "infeasible"
    assert set(ps.explain(m).index) == {"hole", "x"}
    m.hole.set_value((m.x - 0.5) ** 2 <= 0.3)
    assert solved(m).summary["status"] == "unbounded"


def test_the_best_subset_with_an_intercept():
    rng, m = np.random.default_rng(3), pyo.ConcreteModel()
    data, seen = rng.normal(size=(60, 7)) + 2, rng.normal(size=60) + 9
    m.used, m.w, m.level = pyo.Var(range(7), within=pyo.Binary), pyo.Var(range(7)), pyo.Var()
    m.link = pyo.Constraint(range(7), [1, -1], rule=lambda m, j, s: s * m.w[j] <= 1e3 * m.used[j])
    m.two = pyo.Constraint(expr=sum(m.used.values()) <= 2)
    misses = data @ np.array(list(m.w.values())) - seen
    m.cost = pyo.Objective(expr=sum((each + m.level) ** 2 for each in misses))
    subsets = (np.c_[data[:, pair], np.ones(60)] for pair in itertools.combinations(range(7), 2))
    assert optimum(m) == pytest.approx(min(np.linalg.lstsq(a, seen, None)[1][0] for a in subsets))


def test_a_limit_on_holdings_under_a_risk_cap():
    markowitz.cap_risk(m := markowitz.build(8), 0.17)

    def best_without(assets):
        for asset in m.asset:
            m.weight[asset].setub(0 if asset in assets else markowitz.LARGEST_HOLDING)
        return solved(m).summary["objective"]

    expected = np.nanmax([best_without(each) for each in itertools.combinations(range(8), 4)])
    best_without(())
    markowitz.limit_holdings(m, 4)
    assert optimum(m) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("big_m", [1e3, 1e18])
def test_a_choice_of_discs(big_m):
    m, discs = plane(), [(10, 0, 2), (3, 4, 1), (-7, 1, 2.5)]
    m.x.bounds = m.y.bounds = (-12, 12)
    m.at = pyo.Var(range(3), within=pyo.Binary)
    m.one, m.inside = pyo.Constraint(expr=sum(m.at.values()) == 1), pyo.ConstraintList()
    for (a, b, radius), at in zip(discs, m.at.values(), strict=True):
        m.inside.add((m.x - a) ** 2 + (m.y - b) ** 2 <= radius**2 + big_m * (1 - at))
    m.cost = pyo.Objective(expr=pyo.sqrt(m.x**2 + m.y**2))
    assert optimum(m) == pytest.approx(4)


def test_a_perspective_as_written():
    m = boilers()
    m.if_lit.deactivate()
    m.fuel = pyo.Var([0, 1], bounds=PLUS)
    m.curve = pyo.Constraint([0, 1], rule=lambda m, k: m.heat[k] ** 2 <= m.fuel[k] * m.lit[k])
    m.cost.set_value(50 * m.lit[0] + 250 * m.lit[1] + 0.2 * m.fuel[0] + 0.6 * m.fuel[1])
    assert optimum(m) == pytest.approx(770)


@pytest.mark.parametrize("seed", range(5))
def test_products_of_binaries_in_every_place(seed):
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    cost, row = rng.integers(-9, 10, (2, 6, 6)).tolist()
    m.z = pyo.Var(range(6), within=pyo.Binary)

    def total(weights, z):
        return sum(weights[i][j] * z[i] * (1 - z[j]) for i, j in np.ndindex(6, 6))

    level = total(row, rng.integers(0, 2, 6).tolist())
    m.row, m.cost = (
        pyo.Constraint(expr=total(row, m.z) == level),
        pyo.Objective(expr=total(cost, m.z)),
    )
    points = itertools.product((0, 1), repeat=6)
    assert optimum(m) == min(total(cost, z) for z in points if total(row, z) == level)


def switched(bounds):
    m = pyo.ConcreteModel()
    m.on, m.flow = pyo.Var(within=pyo.Binary), pyo.Var(bounds=bounds)
    m.gain = pyo.Objective(expr=3 * m.on * m.flow - m.flow - 4 * m.on, sense=pyo.maximize)
    return m


def test_the_other_factor_needs_bounds():
    assert optimum(switched((-5, 9))) == 14
    with pytest.raises(ps.ModelError, match=r"'gain' multiplies a binary by 'flow'"):
        solved(m := switched(PLUS))
    m.most = pyo.Constraint(expr=2 * m.flow <= 18)
    assert solved(m).constraints.loc["most", "dual"] == pytest.approx(1)


def test_a_big_m_beside_or_in_a_product():
    (m := switched((-5, 9))).gain.set_value(0.1 * m.flow - 1e17 * (1 - m.on) * m.flow**1 - m.on)
    m.flow.setlb(1)
    assert optimum(m) == pytest.approx(-0.1)
    m.cap = pyo.Constraint(expr=m.on * (m.flow + 2) + m.on <= 8 + 1e18 * (1 - m.on))
    assert optimum(m) == pytest.approx(-0.5)


def test_products_of_other_integers_must_be_convex():
    m = plane(pyo.NonNegativeIntegers)
    m.cost = pyo.Objective(expr=m.x * m.y - m.x)
    with pytest.raises(ps.ModelError, match="'cost' is not convex"):
        solved(m)


def test_lazy_rows_and_a_callback_see_true_plans():
    m, seen = boilers(), []

    def check(progress):
        if progress.has_new_plan:
            seen.append((progress.objective - m.cost(), m.heat[0].value))

    found = optimum(m, lazy=lambda m: m.heat[0] <= 40, callback=check)
    assert found == pytest.approx(200 + 320 + 240)
    assert seen
    assert all(abs(error) < 1e-6 and heat <= 40 + 1e-6 for error, heat in seen)
    with pytest.raises(ps.ModelError, match="nonlinear"):
        solved(m, lazy=lambda m: m.heat[0] ** 2 <= 4)
