"""QPs whose costs fade, whose values decay, or whose least value is rounding."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_surrogate import sensitivity
from pyomo_surrogate.core.errors import NotConvex
from pyomo_surrogate.core.solve import solve
from tests.lps import INF, make_lp
from tests.quadratic.cases import make_qp


def discounted_storage(periods, discount=0.95):
    m, hours = pyo.ConcreteModel(), range(periods)
    angle, worth = 2 * np.pi * np.arange(periods) / 24, discount ** np.arange(periods)
    m.stock = pyo.Var(hours, bounds=(0, 10))
    m.charge, m.draw = (pyo.Var(hours, bounds=(0, 2)) for _ in range(2))
    m.grid, m.solar = (pyo.Var(hours, bounds=(0, None)) for _ in range(2))
    m.size, m.rows = pyo.Var(bounds=(0, None)), pyo.ConstraintList()
    for t in hours:
        kept = 0.99 * (m.stock[t - 1] if t else 5)
        m.rows.add(m.stock[t] == kept + 0.9 * m.charge[t] - m.draw[t] / 0.9)
        m.rows.add(m.grid[t] + m.solar[t] + m.draw[t] - m.charge[t] == 1 + np.cos(angle[t]))
        m.rows.add(m.solar[t] <= max(0, -np.cos(angle[t])) * m.size)
    bills = (worth[t] * m.grid[t] * (30 + 20 * np.sin(angle[t]) + m.grid[t]) for t in hours)
    m.cost = pyo.Objective(expr=sum(bills) + 3 * worth.sum() * m.size)
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def test_a_discounted_qp_has_a_sharp_head_and_a_tail_within_the_gap(capsys):
    long, short = discounted_storage(1500), discounted_storage(400)
    for model in (short, long):
        assert pyo.check_optimal_termination(pyo.SolverFactory("surrogate").solve(model, tee=True))
    assert "judged by the gap" in capsys.readouterr().out
    assert long.cost() == pytest.approx(short.cost(), rel=1e-7)
    priced = [each.value for each in long.grid.values() if long.rc[each] > 1]
    assert priced
    assert max(priced) == 0


def smooth_production(periods):
    rng, m, days = np.random.default_rng(0), pyo.ConcreteModel(), range(periods)
    demand, price = rng.uniform(50, 130, 1000), rng.uniform(5, 15, 1000)
    m.make, m.stock = pyo.Var(days, bounds=(0, 110)), pyo.Var(days, bounds=(0, 200))
    m.lost, m.rows, demand[0] = pyo.Var(days, bounds=(0, None)), pyo.ConstraintList(), 80
    total = 0
    for t in days:
        m.rows.add(m.stock[t] == (m.stock[t - 1] if t else 0) + m.make[t] + m.lost[t] - demand[t])
        squares = 0.05 * m.make[t] ** 2 + (0.02 * (m.make[t] - m.make[t - 1]) ** 2 if t else 0)
        total += 0.95**t * (price[t] * m.make[t] + 0.5 * m.stock[t] + 1e3 * m.lost[t] + squares)
    m.cost = pyo.Objective(expr=total)
    return m


def test_a_discounted_qp_with_smoothing_squares():
    long, short = smooth_production(1000), smooth_production(400)
    for model in (short, long):
        assert pyo.check_optimal_termination(pyo.SolverFactory("surrogate").solve(model))
    assert long.cost() == pytest.approx(short.cost(), rel=1e-7)


def least_variance(columns, days, digits):
    covariance = np.cov(np.random.default_rng(1).normal(size=(days, columns)).T / 100)
    rounded = np.vectorize(lambda entry: float(f"{entry:.{digits - 1}e}"))(covariance)
    budget = make_lp([np.ones(columns)], np.zeros(columns), lower=-INF, row_lower=1, row_upper=1)
    return make_qp(budget, 2 * rounded)


@pytest.mark.parametrize("digits", [10, 12, 14])
@pytest.mark.parametrize("shape", [(12, 8), (60, 30)])
def test_free_weights_hedge_a_finely_rounded_singular_covariance(shape, digits):
    found = solve(least_variance(*shape, digits))
    assert (found.status, found.objective) == ("optimal", pytest.approx(0, abs=1e-12))
    assert np.abs(found.x).max() < 10


def test_a_linear_cost_would_follow_the_dent():
    with pytest.raises(NotConvex):
        solve(replace(least_variance(12, 8, 10), cost=np.arange(12) * 1e-12))


@pytest.mark.parametrize(("gain", "angle"), [(0.9, np.pi / 2), (1, np.pi / 2), (1.1, 0.3)])
def test_sensitivity_of_a_control_whose_values_decay(gain, angle):
    m, steps, c, s = pyo.ConcreteModel(), range(500), gain * np.cos(angle), gain * np.sin(angle)
    m.x, m.v, m.u = pyo.Var(range(501)), pyo.Var(range(501)), pyo.Var(steps, bounds=(-1, 1))
    m.x[0].fix(5)
    m.v[0].fix(0)
    m.a = pyo.Constraint(steps, rule=lambda m, t: m.x[t + 1] == c * m.x[t] - s * m.v[t])
    m.b = pyo.Constraint(steps, rule=lambda m, t: m.v[t + 1] - s * m.x[t] - c * m.v[t] == m.u[t])
    m.cost = pyo.Objective(expr=sum(each**2 for each in m.component_data_objects(pyo.Var)))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    slopes = sensitivity(m, [m.b[0]]).iloc[0, :2].tolist()
    pyo.SolverFactory("surrogate").solve(m)
    assert slopes == pytest.approx([m.dual[m.b[0]]] * 2)
