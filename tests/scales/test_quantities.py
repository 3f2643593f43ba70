"""Whole quantities with decimal data, beside amounts in units of their own."""

import pyomo.environ as pyo
import pytest

from tests.scales import budgets
from tests.scales.fuzz import judge_seed
from tests.scales.quantities import judge
from tests.squares.examples import PLUS, optimum

RAW = {"options": {"presolve": False}}


def order(most=1000):
    m = pyo.ConcreteModel()
    m.rest, m.count = pyo.Var(bounds=PLUS), pyo.Var(within=pyo.Integers, bounds=(0, most))
    return m


@pytest.mark.parametrize("keywords", [{}, RAW])
@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.parametrize("price", [0.2, 1200.1, 360.03, 3 * 1200.1, 123456789.1])
def test_a_budget_that_a_count_uses_up_exactly(price, unit, keywords):
    for count in (3, 19, 186, 755):
        m = order()
        m.budget = pyo.Constraint(expr=unit * m.rest + price * m.count <= round(price * count, 2))
        m.gain = pyo.Objective(expr=price * m.count + 0.5 * unit * m.rest, sense=pyo.maximize)
        optimum(m, rel_gap=0, **keywords)
        assert m.count.value == count


def test_an_equation_whose_limit_was_rounded():
    m = order()
    m.none = pyo.Constraint(expr=m.rest <= 0)
    m.balance = pyo.Constraint(expr=1e4 * m.count - 0.3 * m.rest == 980000.0000000001)
    m.cost = pyo.Objective(expr=3e5 * m.count - 3 * m.rest)
    assert optimum(m) == 98 * 3e5


def test_what_rounding_leaves_of_a_limit_is_no_size():
    m = order()
    m.supply = pyo.Constraint(expr=m.rest + 100 * m.count >= 56300)
    m.quality = pyo.Constraint(expr=1e-5 * m.rest + 0.7 * m.count >= 39.9)
    m.cost = pyo.Objective(expr=40 * m.rest + 2e6 * m.count)
    assert optimum(m, rel_gap=0) == pytest.approx(40 * 70000 + 2e6 * 56)


@pytest.mark.parametrize("epsilon", [1e-9, 3e-10, 1e-13])
def test_an_epsilon_hides_no_gain(epsilon):
    m = order()
    m.rest.bounds = epsilon, 5
    m.room = pyo.Constraint(expr=3 * m.rest + m.count <= 676)
    m.gain = pyo.Objective(expr=300 * m.rest + 10 * m.count, sense=pyo.maximize)
    assert optimum(m, **RAW) == pytest.approx(1500 + 6610)


def test_a_rest_with_few_bits_that_is_meant():
    m, big_m = order(1), 2**63 - 1
    m.need = pyo.Constraint(expr=(2048 - m.rest) / big_m <= 1 - m.count)
    m.cost = pyo.Objective(expr=m.rest - 3000 * m.count)
    assert optimum(m) == pytest.approx(-952)


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_a_slice_of_the_fuzzer(first):
    verdicts = {seed: judge(seed) for seed in range(first, first + 100)}
    assert {k: v for k, v in verdicts.items() if v not in ("right", "unjudged")} == {}
    assert list(verdicts.values()).count("right") > 50


@pytest.mark.parametrize(
    ("seed", "scale"),
    [(618, 1), (2003, 1), (3601, 1), (11123, 4), (12023, 4), (12362, 4), (12365, 4)],
)
def test_seeds_that_were_wrong_once(seed, scale):
    assert judge(seed, scale) == "right"


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_a_slice_of_the_fuzzer_of_budgets(first):
    assert {budgets.judge(seed) for seed in range(first, first + 50)} == {"right"}


@pytest.mark.parametrize("origin", [1.7e9, 1.7e12])
@pytest.mark.parametrize("domain", [pyo.Binary, pyo.UnitInterval])
def test_lazy_rows_hold_between_unix_times(origin, domain):
    m = pyo.ConcreteModel()
    m.start, m.is_due = pyo.Var([0, 1], bounds=(origin, None)), pyo.Var(within=domain)
    m.wait = pyo.Objective(expr=sum(each - origin for each in m.start.values()) - 5 * m.is_due)
    assert optimum(m, lazy=lambda m: m.start[0] + 2 * m.is_due <= m.start[1]) == pytest.approx(-3)


@pytest.mark.parametrize("seed", [586, 1280, 2994])
def test_budgets_that_presolve_must_not_lose(seed):
    assert budgets.judge(seed) == "right"


@pytest.mark.parametrize(("big", "room"), [(1e13, 0.001), (1e15, 0.125), (1e10, 0.125)])
def test_an_m_that_is_added_and_taken_away_is_no_budget(big, room):
    m = order(1)
    m.count.setlb(1)
    m.cap = pyo.Constraint(expr=m.rest <= room * m.count + big - big * m.count)
    m.gain = pyo.Objective(expr=m.rest, sense=pyo.maximize)
    assert optimum(m) == pytest.approx(room, rel=1e-9)
    m.rest.setlb(room * 1.00001)
    assert pyo.SolverFactory("surrogate").solve(m).solver.termination_condition == "infeasible"


@pytest.mark.parametrize("size", [1e10, 3e12])
def test_two_rounded_ms_are_no_prices(size):
    m = pyo.ConcreteModel()
    m.start, m.first = pyo.Var([0, 1], bounds=PLUS), pyo.Var(within=pyo.Binary)
    m.site = pyo.Var([0, 1], within=pyo.Binary)
    big, off = size / 0.7, size / 0.3 * (1 - m.site[0] - m.site[1])
    m.somewhere = pyo.Constraint(expr=m.site[0] + m.site[1] == 1)
    m.before = pyo.Constraint(expr=m.start[0] + 2.3 <= m.start[1] + big * (1 - m.first) + off)
    m.after = pyo.Constraint(expr=m.start[1] + 3.3 <= m.start[0] + big * m.first + off)
    m.wait = pyo.Objective(expr=m.start[0] + m.start[1])
    assert optimum(m) == pytest.approx(2.3, rel=1e-9)


@pytest.mark.parametrize("seed", [460, 642, 718, 1246, 1300, 1314])
def test_lazy_rows_with_an_m_that_come_with_an_accepted_start(seed):
    assert [verdict for verdict, _ in judge_seed(seed, lazy=True)] == ["right"] * 3


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize(
    "opening",
    [
        lambda m, big: big * (2 - m.on[0] - m.on[1]) + 2 * big * (1 - m.on[2]),
        lambda m, big: big * (m.on[0] - m.on[1]) + 0.7 * big * (1 - m.on[2]),
        lambda m, big: big * (m.shifts - 2) + 0.7 * big * (1 - m.on[2]),
        lambda m, big: big * (m.shifts - m.on[0] - m.on[1]) + 0.7 * big * (1 - m.on[2]),
    ],
)
def test_nothing_leaks_between_rounded_ms_of_two_sizes(opening, domain):
    m = pyo.ConcreteModel()
    m.on, m.cargo = (
        pyo.Var(range(3), within=pyo.Binary),
        pyo.Var(within=domain, bounds=(1000, None)),
    )
    m.shifts = pyo.Var(within=pyo.Integers, bounds=(2, 5))
    m.cap = pyo.Constraint(expr=m.cargo <= 999.99 + opening(m, 1e14 / 7))
    m.gain = pyo.Objective(expr=sum(m.on.values()) + 2 - m.shifts, sense=pyo.maximize)
    assert optimum(m) == 2
