"""Constraints with squares and roots, without integers."""

import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

import pyomo_surrogate as ps
from models import markowitz
from tests.squares.examples import field, optimum, plane, solved


@pytest.mark.parametrize(
    ("fence", "price"),
    [
        (lambda x, y: x**2 + y**2 <= 169, 0.5),
        (lambda x, y: 169 - x * x >= y * y, 0.5),
        (lambda x, y: -3 * x**2 - 3 * y**2 >= -507, -1 / 6),
        (lambda x, y: pyo.inequality(0, x**2 + y**2, 169), 0.5),
        (lambda x, y: (x + y) ** 2 - 2 * x * y <= 169, 0.5),
        (lambda x, y: (x - 1) * (x + 1) + y * (y + 2) - 2 * y <= 168, 0.5),
        (lambda x, y: pyo.sqrt(x**2 + y**2) <= 13, 13),
        (lambda x, y: 2 * (x**2 + y**2) ** 0.5 <= 26, 6.5),
    ],
)
def test_a_disc_however_it_is_written(fence, price):
    (m := field()).fence.set_value(fence(m.x, m.y))
    report = solved(m)
    assert (m.x.value, m.y.value) == pytest.approx((5, 12), rel=1e-9)
    assert report.constraints.loc["fence", "dual"] == pytest.approx(price, rel=1e-8)
    assert report.constraints.loc["fence", "binding"]


@pytest.mark.parametrize("unit", [1e-6, 1e8])
@pytest.mark.parametrize("offset", [0, 1e5])
def test_awkward_units(unit, offset):
    m = plane()
    x, y = m.x / unit - offset, m.y * 1e3 + offset
    m.fence = pyo.Constraint(expr=1e7 * x**2 + 1e7 * y**2 <= 169e7)
    m.gain = pyo.Objective(expr=5 * x + 12 * y, sense=pyo.maximize)
    assert optimum(m) == pytest.approx(169, rel=1e-7)


def test_a_slack_constraint_has_no_price_and_a_bound_holds_exactly():
    (m := field()).x.setub(0.3)
    m.far, m.slack = (
        pyo.Constraint(expr=(m.x - m.y) ** 2 <= 900),
        pyo.Suffix(direction=pyo.Suffix.IMPORT),
    )
    report, y = solved(m), math.sqrt(169 - 0.09)
    assert (m.x.value, report.constraints.loc["far", "dual"]) == (0.3, 0)
    assert m.slack[m.far] == pytest.approx(900 - (y - 0.3) ** 2)
    assert report.constraints.loc["far", "activity"] == pytest.approx((y - 0.3) ** 2)
    assert report.variables.loc["x", "reduced_cost"] == pytest.approx(5 - 12 * 0.3 / y)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_cone_takes_its_sign_from_bounds_or_from_rows(sign):
    m = plane()
    m.t, m.u = pyo.Var(), pyo.Var()
    m.cone = pyo.Constraint(expr=(m.x - 3) ** 2 + (m.y - 4) ** 2 <= m.t**2)
    m.cost = pyo.Objective(expr=sign * m.t + 2 * pyo.sqrt(m.x**2 + m.y**2))
    with pytest.raises(ps.ModelError, match=r"'cone'.*'t'.*either sign"):
        solved(m)
    m.above, m.positive = pyo.Constraint(expr=sign * m.t >= m.u), pyo.Constraint(expr=m.u >= 0)
    assert optimum(m) == pytest.approx(5)


def test_a_chance_constraint_that_was_squared():
    m = plane(pyo.NonNegativeReals)
    room = 20 - m.x - m.y
    m.sign = pyo.Constraint(expr=room >= 0)
    m.sure = pyo.Constraint(expr=m.x * m.x + m.x * m.y + m.y * m.y <= room**2)
    m.gain = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    assert optimum(m) == pytest.approx(40 / (2 + math.sqrt(3)))


def test_rotated_cones():
    m = plane(pyo.NonNegativeReals)
    m.area, m.cost = pyo.Constraint(expr=m.x * m.y >= 50), pyo.Objective(expr=m.x + 2 * m.y)
    assert solved(m).constraints.loc["area", "dual"] == pytest.approx(0.2)
    m.area.set_value(m.x + 2 * m.y <= 20)
    m.cost.set_value(-pyo.sqrt(m.x * m.y))
    assert optimum(m) == pytest.approx(-math.sqrt(50))


def test_the_cones_of_pyomo_kernel():
    m = pmo.block()
    m.x, m.u, m.v = pmo.variable(lb=6), pmo.variable(lb=0), pmo.variable(lb=0)
    m.cone, m.cost = pmo.conic.rotated_quadratic(m.u, m.v, [m.x]), pmo.objective(m.u + 2 * m.v)
    assert optimum(m) == pytest.approx(12)


def test_the_tip_of_a_cone_has_no_price():
    m = plane()
    m.y.setlb(0)
    m.cone, m.cost = (
        pyo.Constraint(expr=(m.x - 7) ** 2 <= m.y**2),
        pyo.Objective(expr=m.x + 2 * m.y),
    )
    report = solved(m)
    assert (m.x.value, m.y.value) == pytest.approx((7, 0), abs=1e-12)
    assert math.isnan(report.constraints.loc["cone", "dual"])


def test_a_disc_without_a_radius():
    (m := field()).reach.set_value(0)
    assert (optimum(m), m.x.value, m.y.value) == (0, 0, 0)


def test_infeasible_and_unbounded():
    m = field()
    m.far = pyo.Constraint(expr=(m.x - 26.001) ** 2 + m.y**2 <= 169)
    assert solved(m).summary["status"] == "infeasible"
    m.far.deactivate()
    m.fence.set_value(pyo.sqrt(m.x**2 + 1) <= m.y)
    assert solved(m).summary["status"] == "unbounded"
    assert "y" in ps.explain(m).index


@pytest.mark.parametrize(
    "row",
    [
        lambda x, y: x**2 + y**2 >= 4,
        lambda x, y: x**2 + y**2 == 4,
        lambda x, y: pyo.inequality(1, x**2, 4),
        lambda x, y: x * y <= 3,
        lambda x, y: x * y >= 3,
        lambda x, y: x**2 <= y**2 + 1,
        lambda x, y: x**2 + 2.0001 * x * y + y**2 <= 1,
        lambda x, y: 1e9 * x**2 - 1e-9 * y**2 <= 1,
        lambda x, y: pyo.sqrt(x**2 + y**2) >= 1,
        lambda x, y: pyo.sqrt(x**2 + 1) == y,
        lambda x, y: pyo.sqrt(x**2 - 1) <= y,
        lambda x, y: pyo.sqrt(x) <= y,
    ],
)
def test_what_is_not_convex_is_refused(row):
    m = plane()
    m.odd, m.cost = pyo.Constraint(expr=row(m.x, m.y)), pyo.Objective(expr=m.x + m.y)
    with pytest.raises(ps.ModelError, match="'odd' is not convex"):
        solved(m)


@pytest.mark.parametrize(
    "options", [{"method": "pivot"}, {"solution": "vertex"}, {"duals": "least_norm"}]
)
def test_options_that_need_a_corner(options):
    with pytest.raises(ps.OptionError, match="cones"):
        solved(field(), options=options)


def test_limits():
    assert solved(field(), iteration_limit=2).summary["status"] == "iteration_limit"
    assert solved(field(), timelimit=0).summary["status"] == "time_limit"


def test_a_risk_cap_lies_on_the_frontier():
    (m := markowitz.build(400)).target.set_value(0.07)
    markowitz.cap_risk(m, math.sqrt(optimum(m)))
    assert optimum(m) == pytest.approx(0.07, rel=1e-7)


@pytest.mark.parametrize(("digits", "bounds"), [(17, (0, 1)), (6, (0, 1)), (6, (-1e4, 1e4))])
def test_a_rounded_covariance_is_judged_by_what_it_can_change(digits, bounds):
    returns = np.random.default_rng(0).normal(0.01, 0.05, (8, 12))

    def capped(variance):
        m = pyo.ConcreteModel()
        m.w = pyo.Var(range(12), bounds=bounds)
        w = np.array(list(m.w.values()))
        m.budget, m.risk = (
            pyo.Constraint(expr=sum(w) == 1),
            pyo.Constraint(expr=variance(w) <= 4e-4),
        )
        m.gain = pyo.Objective(expr=returns.mean(axis=0) @ w, sense=pyo.maximize)
        return optimum(m)

    rounded = np.vectorize(lambda each: float(f"{each:.{digits}g}"))(np.cov(returns.T))

    def multiplied_out(w):
        return sum(rounded[i, j] * w[i] * w[j] for i, j in np.ndindex(12, 12))

    if bounds[0]:
        with pytest.raises(ps.ModelError, match=r"'risk'.*more digits"):
            capped(multiplied_out)
    else:
        exact = capped(lambda w: sum((day @ w) ** 2 for day in returns - returns.mean(axis=0)) / 7)
        assert capped(multiplied_out) == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("form", ["variables", "epigraph"])
@pytest.mark.parametrize(("origin", "degree"), [(1.7e9, 1), (1980, 3)])
def test_a_fit_on_raw_columns(origin, degree, form):
    steps, m = np.arange(40.0), pyo.ConcreteModel()
    readings = 3 * np.cos(steps) + steps / 2
    m.w, m.miss = pyo.Var(range(degree + 1)), pyo.Var(range(40))
    misses = [
        sum((origin + k) ** j * m.w[j] for j in m.w) - y
        for k, y in zip(steps.tolist(), readings.tolist(), strict=True)
    ]
    if form == "variables":
        m.fit = pyo.Constraint(range(40), rule=lambda m, k: m.miss[k] == misses[k])
        m.cost = pyo.Objective(expr=sum(each**2 for each in m.miss.values()))
    else:
        m.fit = pyo.Constraint(expr=sum(each**2 for each in misses) <= m.miss[0])
        m.cost = pyo.Objective(expr=m.miss[0])
    assert optimum(m) == pytest.approx(np.polyfit(steps, readings, degree, full=True)[1][0])


def test_solving_again_and_pickled_results():
    m, solver = field(), pyo.SolverFactory("surrogate")
    first = pickle.loads(pickle.dumps(solver.solve(m)))
    m.reach.set_value(26)
    solver.solve(m)
    assert m.gain() == pytest.approx(338)
    assert ps.report(m, first).constraints.loc["fence", "activity"] == pytest.approx(169)
