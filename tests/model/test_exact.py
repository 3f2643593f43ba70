"""A big M takes no digits from the numbers beside it, however the model is written."""

import itertools
import random
import sys
from fractions import Fraction

import pyomo.environ as pyo
import pytest

from pyomo_surrogate.model.expressions.exact import ExactReader
from pyomo_surrogate.model.expressions.walker import Walker
from tests.plugin.examples import solve, status_of

MS = [1e4, 1e12, 1e15, 1e18, sys.maxsize, 1e30, 1e40]


def switched(row):
    """The switch is worth turning on, so x ends at what the row then asks for."""
    m = pyo.ConcreteModel()
    m.x, m.w, m.z = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, 1)), pyo.Var(within=pyo.Binary)
    m.off, m.nothing = pyo.Var(), pyo.Param(initialize=0, mutable=True)
    m.off.fix(0)
    m.row, m.cost = pyo.Constraint(expr=row(m)), pyo.Objective(expr=m.x - 100 * m.z)
    return m


@pytest.mark.parametrize("big", MS)
@pytest.mark.parametrize(
    "row",
    [
        lambda m, big: m.x + m.nothing * m.w**2 >= 3.3 - big * (1 - m.z),
        lambda m, big: m.x + m.off * m.w * m.x >= 3.3 - big * (1 - m.z),
        lambda m, big: m.x >= 3.3 - (m.w - m.w + big) * (1 - m.z),
        lambda m, big: m.x >= 3.3 - (big * (1 - m.z)) ** (m.nothing + 1),
        lambda m, big: 60 * (m.x - 3.3 + big * (1 - m.z)) >= 0,
        lambda m, big: (m.x - 3.3 + big * (1 - m.z)) * 0.1 >= 0,
        lambda m, big: m.x >= 3.3 * m.z - big * (m.z - m.z),
    ],
)
def test_a_row_keeps_its_constant(row, big):
    m = switched(lambda m: row(m, big))
    assert status_of(solve(m)) == "optimal"
    assert (m.x.value, m.z.value) == (pytest.approx(3.3, abs=1e-9), 1)


@pytest.mark.parametrize("big", [1e4, 1e18])
@pytest.mark.parametrize("periods", [60, 1500])
@pytest.mark.parametrize(
    "kept",
    [
        lambda m, level: level,
        lambda m, level: level * 0.99,
        lambda m, level: level - 0.01 * level,
        lambda m, level: m.share * level,
    ],
)
def test_a_chain_of_expressions_is_read_once_and_to_its_end(kept, periods, big):
    def row(m):
        m.share, m.level = pyo.Expression(expr=0.99), pyo.Expression(range(periods))
        for t in range(periods):
            m.level[t] = kept(m, m.level[t - 1]) if t else m.nothing * m.w
        return m.level[periods - 1] + m.x >= 3.3 - big * (1 - m.z)

    m = switched(row)
    m.cost.expr += m.level[periods - 1] + big * (1 - m.z)
    results = solve(m)
    assert (status_of(results), m.x.value) == ("optimal", pytest.approx(3.3, abs=1e-9))
    assert results.problem.upper_bound == pytest.approx(-96.7, abs=1e-9)


def penalised(seed):
    """The same objective as a function of Pyomo's variables, and of exact numbers."""
    rng = random.Random(seed)
    costs = [round(rng.uniform(-5, 5), 2) for _ in range(6)]
    forms = [
        lambda big, a, b: big * (1 - a),
        lambda big, a, b: big - big * a,
        lambda big, a, b: big * (1 - a - b),
        lambda big, a, b: big - big * a - big * b,
        lambda big, a, b: big * (a - b),
        lambda big, a, b: big * a - big * b,
        lambda big, a, b: 2 * ((a - b) * big),
    ]
    # Each pair's row keeps its penalty from being negative.
    rows = [None, None, *[lambda a, b: a + b <= 1] * 2, *[lambda a, b: b <= a] * 3]
    picks = [(rng.randrange(len(forms)), rng.choice(MS[1:6])) for _ in range(rng.randint(1, 3))]

    def objective(z, number):
        own = sum(number(cost) * each for cost, each in zip(costs, z, strict=True))
        paid = (forms[k](number(big), z[2 * i], z[2 * i + 1]) for i, (k, big) in enumerate(picks))
        return own + sum(paid)

    return objective, lambda z: [
        rows[k](z[2 * i], z[2 * i + 1]) for i, (k, _) in enumerate(picks) if rows[k]
    ]


@pytest.mark.parametrize("seed", range(140))
def test_penalties_of_any_size_and_spelling_leave_the_costs_their_digits(seed):
    objective, rows = penalised(seed)
    m = pyo.ConcreteModel()
    m.z, m.rows = pyo.Var(range(6), within=pyo.Binary), pyo.ConstraintList()
    z = list(m.z.values())
    for row in rows(z):
        m.rows.add(row)
    m.cost = pyo.Objective(expr=objective(z, lambda number: number))
    plans = [plan for plan in itertools.product((0, 1), repeat=6) if all(rows(plan))]
    least = float(min(objective(plan, Fraction) for plan in plans))
    results = solve(m)
    assert status_of(results) == "optimal"
    found = objective([int(each.value) for each in z], Fraction)
    assert [float(found), results.problem.upper_bound] == pytest.approx([least] * 2, abs=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_the_exact_reader_gives_the_walkers_terms(seed):
    rng, m = random.Random(seed), pyo.ConcreteModel()
    m.x, m.named = pyo.Var(range(4), initialize=2), pyo.Expression(pyo.Any)
    m.p = pyo.Param(range(3), initialize=lambda _, k: k, mutable=True)
    m.x[2].fix(3), m.x[3].fix(0)

    def tree(depth):
        if not depth:
            return rng.choice([*m.x.values(), *m.p.values()])
        a, b = tree(depth - 1), tree(rng.randrange(depth))
        if (kind := rng.randrange(7)) == 0:
            m.named[len(m.named)] = a
            return m.named[len(m.named) - 1]
        return [a + b, a - 1.5 * b, a * b, a / (b + 0.3), a ** m.p[rng.randrange(3)], -a][kind - 1]

    linear = 0
    for node in (tree(3) for _ in range(100)):
        constant = (walker := Walker()).add_row(node)
        _, index, value = walker.rows()
        if (index >= 0).all():
            exact, linear = ExactReader(set(map(id, m.x.values()))).read(node), linear + 1
            terms = {id(walker.variables[j]): a for j, a in zip(index, value, strict=True)}
            assert {key: float(a) for key, a in exact.terms.items() if a} == pytest.approx(terms)
            assert float(exact.constant) == pytest.approx(constant)
    assert linear > 50


@pytest.mark.parametrize(("large", "small"), [(1e6, 0.1), (123456.78, 0.07), (5e9, 1 / 3)])
def test_data_that_cancel_in_floats_leave_nothing(large, small):
    m = pyo.ConcreteModel()
    m.data = pyo.Param(
        range(3), initialize=dict(enumerate([large, small, large + small])), mutable=True
    )
    m.x, m.y, m.open = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, None)), pyo.Var(within=pyo.Binary)
    a, b, total = m.data.values()
    m.need = pyo.Constraint(expr=m.x == a + b - total + a * m.y + b * m.y - total * m.y)
    m.plant = pyo.Constraint(expr=m.x <= 9 * m.open)
    m.want = pyo.Constraint(expr=m.y >= 1e9)
    m.cost = pyo.Objective(expr=m.x + 100 * m.open)
    assert (status_of(solve(m)), m.cost()) == ("optimal", 0)


def crates(cost):
    m = pyo.ConcreteModel()
    m.small, m.large = (pyo.Var(within=pyo.Integers, bounds=(0, 10)) for _ in range(2))
    m.order = pyo.Constraint(expr=m.small + 2 * m.large >= 8)
    m.cost = pyo.Objective(expr=cost(m.small, m.large))
    return m


@pytest.mark.parametrize(
    "cost",
    [
        lambda small, large: 1e6 + 100 * small + 200 * large,
        lambda small, large: 3e6 + 1e6 * small + 2e6 * large,
        lambda small, large: -2e7 + 1e6 * small + 2e6 * large,
        lambda small, large: 1e6 * (small - 3) + 2e6 * (large - 1),
        lambda small, large: 1e12 * (small - 3) + 2e12 * (large - 1),
    ],
)
def test_a_tie_break_trades_between_costs_beside_a_constant(cost):
    m = crates(cost)
    for entry, plan in (m.small, (0, 4)), (m.large, (8, 0)):
        solve(m, tie_break=[entry])
        assert (m.small.value, m.large.value) == plan


@pytest.mark.parametrize("constant", [1e9, 1e12])
def test_whole_steps_stay_exact_beside_a_round_constant(constant):
    m = crates(lambda small, large: constant + 2 * small + 3 * large)
    m.order.set_value(m.small + 2 * m.large >= 7)
    solve(m, rel_gap=0, abs_gap=0)
    assert m.cost() == constant + 11


@pytest.mark.parametrize("big", MS[1:6])
@pytest.mark.parametrize(
    "penalty",
    [
        lambda big, a, b, c: big * (a - b) + big * (1 - a),
        lambda big, a, b, c: big * a + big * (c - b),
        lambda big, a, b, c: 2 * big * (1 - a - b) + (1 - c) * big + big * c + big * a,
    ],
)
def test_one_penalty_may_earn_what_another_pays(penalty, big):
    def objective(z, number):
        return sum(number(c) * z[k] for k, c in enumerate([-4.4, 6.9, 0.3])) + penalty(
            number(big), *z
        )

    m = pyo.ConcreteModel()
    m.z = pyo.Var(range(3), within=pyo.Binary)
    m.row = pyo.Constraint(expr=m.z[1] <= m.z[0])
    m.cost = pyo.Objective(expr=objective(list(m.z.values()), lambda number: number))
    plans = [plan for plan in itertools.product((0, 1), repeat=3) if plan[1] <= plan[0]]
    least = float(min(objective(plan, Fraction) for plan in plans))
    assert solve(m).problem.upper_bound == pytest.approx(least, rel=1e-12)


@pytest.mark.parametrize("big", [1e9, 1e13, 1e17])
def test_a_fixed_fraction_that_carries_an_m_cancels(big):
    def model(row):
        m = switched(lambda m: row(m, m.off))
        m.off.fix(2.5)
        return m

    bracketed = model(lambda m, g: m.x >= 5.3 - big * g * (1 - m.z))
    spread = model(lambda m, g: m.x >= 5.3 - big * g + big * g * m.z)
    for m in (bracketed, spread):
        assert (status_of(solve(m)), m.x.value) == ("optimal", pytest.approx(5.3))
