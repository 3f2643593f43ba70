"""Cones at their tips, far from zero, touching, and in units that the first guess misses."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from tests.squares.examples import PLUS, optimum, plane, solved
from tests.squares.fuzz import judge


@pytest.mark.parametrize("most", [1000, None])
def test_a_product_of_whole_numbers_with_round_data(most):
    m = plane(pyo.Integers)
    m.x.bounds = m.y.bounds = 0, most
    m.area = pyo.Constraint(expr=m.x * m.y >= 10000)
    m.cost = pyo.Objective(expr=m.x + m.y)
    assert optimum(m) == 200


@pytest.mark.parametrize("far", [1e7, 1e8, 1e11])
def test_an_even_split_of_a_large_number(far):
    m = plane(pyo.Integers)
    m.total = pyo.Constraint(expr=m.x + m.y == 2 * far + 1)
    m.cost = pyo.Objective(expr=(m.x - far - 0.25) ** 2 + (m.y - far - 0.125) ** 2)
    assert optimum(m) == pytest.approx(0.75**2 + 0.125**2)


@pytest.mark.parametrize("size", [1e6, 1e7, 1e9])
def test_a_square_that_only_whole_numbers_make_large(size):
    m = plane()
    m.side = pyo.Var(within=pyo.Binary)
    m.above = pyo.Constraint(expr=m.y >= m.x**2)
    m.either = pyo.Constraint(expr=m.x == size * (2 * m.side - 1))
    m.cost = pyo.Objective(expr=m.y)
    assert optimum(m) == pytest.approx(size**2)


def test_a_difference_of_integers_without_bounds():
    m = plane(pyo.Integers)
    m.cost = pyo.Objective(expr=(m.x - m.y - 0.5) ** 2)
    assert optimum(m) == 0.25


def test_whole_points_of_a_far_disc():
    m = plane(pyo.Integers)
    m.disc = pyo.Constraint(expr=(m.x - 1e8) ** 2 + (m.y - 1e8) ** 2 <= 50)
    m.cost = pyo.Objective(expr=(m.x - 1e8) + 2 * (m.y - 1e8))
    assert optimum(m) == -15


def test_a_whole_number_that_leaves_a_cone_one_point():
    m = plane()
    m.y.domain = pyo.Integers
    m.reach = pyo.Constraint(expr=pyo.sqrt((m.x - 4) ** 2 + 1) <= m.y)
    m.cost = pyo.Objective(expr=m.x + 2 * m.y)
    assert (optimum(m), m.y.value) == (pytest.approx(6), 1)


def test_a_tie_break_at_the_tip_of_a_cone():
    m = plane()
    m.y.domain = pyo.NonNegativeIntegers
    m.spare = pyo.Var(within=pyo.Binary)
    m.cost = pyo.Objective(expr=m.x / 2 + m.y / 4 + 2 * pyo.sqrt((m.x - 7) ** 2 + (m.y - 16) ** 2))
    assert (optimum(m, tie_break=[m.y - m.spare]), m.spare.value) == (pytest.approx(7.5), 1)


def test_safety_stock_as_the_root_of_a_sum_of_binaries():
    rng, m, towns, depots = np.random.default_rng(1), pyo.ConcreteModel(), range(6), range(3)
    freight, variance = rng.uniform(1, 20, (6, 3)), rng.uniform(5, 50, 6)
    m.serve = pyo.Var(towns, depots, within=pyo.Binary)
    m.once = pyo.Constraint(towns, rule=lambda m, i: sum(m.serve[i, :]) == 1)
    stocks = (pyo.sqrt(sum(variance[i] * m.serve[i, j] for i in towns)) for j in depots)
    m.cost = pyo.Objective(expr=sum(freight[k] * m.serve[k] for k in m.serve) + 3 * sum(stocks))
    choices = map(np.array, itertools.product(depots, repeat=6))
    costs = (freight[towns, k].sum() + 3 * np.sqrt(np.bincount(k, variance)).sum() for k in choices)
    assert optimum(m, rel_gap=0) == pytest.approx(min(costs))


@pytest.mark.parametrize(("bonus", "best"), [(9, 2 * 200**0.5 - 9), (8, 20)])
@pytest.mark.parametrize("is_flipped", [False, True])
def test_a_product_above_a_sum_of_binaries(bonus, best, is_flipped):
    m = plane(pyo.NonNegativeReals)
    m.z = pyo.Var(within=pyo.Binary)
    chosen = 1 - m.z if is_flipped else m.z
    m.area = pyo.Constraint(expr=m.x * m.y >= 100 * (1 + chosen))
    m.cost = pyo.Objective(expr=m.x + m.y - bonus * chosen)
    assert optimum(m) == pytest.approx(best)


@pytest.mark.parametrize("centre", [30, 1e3, 1e5])
def test_a_far_disc_multiplied_out(centre):
    m = plane()
    left = m.x**2 - 2 * centre * m.x + m.y**2 - 2 * centre * m.y
    m.disc = pyo.Constraint(expr=left <= 1 - 2 * centre**2)
    m.cost = pyo.Objective(expr=3 * m.x + 4 * m.y)
    report = solved(m)
    assert (m.x.value - centre, m.y.value - centre) == pytest.approx((-0.6, -0.8))
    assert report.constraints.loc["disc", "dual"] == pytest.approx(-2.5)


def test_a_row_that_shuts_a_root_has_no_dual():
    m = plane(pyo.NonNegativeReals)
    m.shut, m.power = pyo.Constraint(expr=m.x <= 0), pyo.Constraint(expr=m.x + m.y <= 4)
    m.gain = pyo.Objective(expr=pyo.sqrt(m.x) + pyo.sqrt(m.y), sense=pyo.maximize)
    report = solved(m)
    assert report.summary["objective"] == pytest.approx(2)
    assert list(report.constraints["dual"]) == pytest.approx([np.nan, 0.25], nan_ok=True)


@pytest.mark.parametrize("bars", [60, 120, 400])
def test_a_truss_leaves_most_cones_at_their_tips(bars):
    rng, m, own = np.random.default_rng(1), pyo.ConcreteModel(), range(bars)
    joints = rng.normal(size=(bars // 4, bars)) * (rng.random((bars // 4, bars)) < 0.1)
    lengths, loads = rng.uniform(1, 3, bars), joints @ (rng.random(bars) < 0.1)
    m.force, m.area, m.strain = pyo.Var(own), pyo.Var(own, bounds=PLUS), pyo.Var(own, bounds=PLUS)
    m.balance = pyo.ConstraintList()
    for joint, load in zip(joints, loads, strict=True):
        if joint.any():
            m.balance.add(sum(joint[j] * m.force[j] for j in np.flatnonzero(joint)) == load)
    m.law = pyo.Constraint(own, rule=lambda m, j: m.force[j] ** 2 <= m.area[j] * m.strain[j])
    m.volume = pyo.Constraint(expr=sum(lengths[j] * m.area[j] for j in own) <= 1)
    m.compliance = pyo.Objective(expr=sum(lengths[j] * m.strain[j] for j in own))
    plastic = linprog(np.tile(lengths, 2), A_eq=np.hstack((joints, -joints)), b_eq=loads)
    assert optimum(m) == pytest.approx(plastic.fun**2)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_queues_in_any_unit(unit):
    m, own, arrivals = pyo.ConcreteModel(), range(4), unit * np.array([1.0, 4, 2.5, 3])
    m.rate, m.wait = (
        pyo.Var(own, bounds=lambda _, i: (arrivals[i], None)),
        pyo.Var(own, bounds=PLUS),
    )
    m.law = pyo.Constraint(own, rule=lambda m, i: m.wait[i] * (m.rate[i] - arrivals[i]) >= 1)
    m.budget = pyo.Constraint(expr=sum(m.rate.values()) <= 1.5 * arrivals.sum())
    m.queue = pyo.Objective(expr=sum(arrivals[i] * m.wait[i] for i in own))
    assert optimum(m) == pytest.approx(2 * np.sqrt(arrivals).sum() ** 2 / arrivals.sum())


@pytest.mark.parametrize("weight", [1e-12, 1, 1e12])
def test_a_slight_objective_still_moves_the_point(weight):
    m = plane()
    m.disc = pyo.Constraint(expr=(m.x - 1e6) ** 2 + m.y**2 <= 25)
    m.cost = pyo.Objective(expr=weight * (3 * (m.x - 1e6) + 4 * m.y))
    optimum(m)
    assert (m.x.value - 1e6, m.y.value) == pytest.approx((-3, -4), rel=1e-5)


def test_a_slight_product_with_a_binary_is_no_rounded_covariance():
    assert judge(70873) in ("right", "unjudged")


def test_a_far_ball_that_is_multiplied_out_around_an_integer():
    m, centre = pyo.ConcreteModel(), [1_000_002, 1_000_003, 100_007]
    m.x = pyo.Var(range(3), within=lambda _, j: pyo.Reals if j else pyo.Integers)
    squares = (m.x[j] ** 2 - 2 * c * m.x[j] + c**2 for j, c in enumerate(centre))
    m.near = pyo.Constraint(expr=sum(squares) <= 3.3**2)
    m.cost = pyo.Objective(expr=m.x[0] + m.x[1] - centre[0] - centre[1])
    assert optimum(m) == pytest.approx(-2 - (3.3**2 - 4) ** 0.5, rel=1e-4)


def test_an_m_on_a_squared_count_makes_no_ball():
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(), pyo.Var(within=pyo.Integers, bounds=(0, 3))
    m.near = pyo.Constraint(expr=m.x**2 + m.n**2 <= 13.41 + 1e9 * (3 - m.n))
    m.gain = pyo.Objective(expr=m.x + 1e6 * (m.n - 3), sense=pyo.maximize)
    assert optimum(m) == pytest.approx(2.1, rel=1e-4)
