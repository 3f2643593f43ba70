"""The walker, against Pyomo's own evaluation of the same expressions."""

import gc
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression

from pyomo_surrogate.model.extract import extract
from tests.plugin.examples import new_model, wyndor


class RandomModel:
    """Linear expressions in all the disguises that Pyomo allows."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.m = m = pyo.ConcreteModel()
        m.x = pyo.Var(range(4), initialize=lambda *_: rng.uniform(-2, 2))
        m.fixed = pyo.Var(range(2), initialize=lambda *_: rng.uniform(1, 2))
        m.fixed.fix()
        m.p = pyo.Param(range(3), initialize=lambda *_: rng.uniform(1, 2), mutable=True)
        m.q = pyo.Param(default=1.5, mutable=True)
        m.switch = pyo.Param([0, 1], initialize={0: 0, 1: 1}, mutable=True)
        m.named = pyo.Expression(pyo.Any)
        m.rows = pyo.ConstraintList()
        self.shared = [m.x[0]]

    def name(self, expression):
        self.m.named[key := len(self.m.named)] = expression
        return self.m.named[key]

    def positive(self, depth):
        m, rng = self.m, self.rng
        if depth == 0:
            return rng.choice([2, 0.5, m.q, *m.p.values(), *m.fixed.values()])
        a, b = self.positive(depth - 1), self.positive(0)
        forms = [a + b, a * b, a / b, a**b, pyo.sqrt(a), abs(-a), MaxExpression((a, b))]
        return rng.choice([*forms, self.name(a)])

    def linear(self, depth):
        m, rng = self.m, self.rng
        if depth == 0:
            return rng.choice([*m.x.values(), m.fixed[0], rng.choice(self.shared)])
        a, b, c = self.linear(depth - 1), self.linear(depth - 1), self.positive(rng.randrange(3))
        self.shared.append(self.name(a))
        forms = [a + b, a - b, c * a, a * c, a / c, -a, a + c, self.shared[-1]]
        forms += [a ** m.switch[1] + b ** m.switch[0], a + m.switch[0] * (a * b)]
        return rng.choice([*forms, pyo.Expr_if(m.fixed[1] * c >= 2, a, b)])


def assert_same_as_pyomo(model):
    extraction = extract(model)
    lp, x = extraction.lp, np.array([variable.value for variable in extraction.variables])
    bodies = [pyo.value(row.body) for row in extraction.constraints]
    assert lp.matrix @ x + extraction.row_constants == pytest.approx(bodies)
    assert lp.row_upper + extraction.row_constants == pytest.approx(
        [np.inf if row.ub is None else row.ub for row in extraction.constraints]
    )
    # No zeros and no repeated entries.
    assert np.count_nonzero(lp.matrix.to_dense()) == lp.matrix.nonzeros
    return extraction, x


@pytest.mark.parametrize("seed", range(40))
def test_random_expressions(seed):
    maker = RandomModel(seed)
    m = maker.m
    for _ in range(3):
        m.rows.add(maker.linear(3) <= maker.positive(2))
        m.rows.add(maker.linear(2) >= maker.linear(2))
    m.cost = pyo.Objective(expr=maker.linear(3), sense=maker.rng.choice([1, -1]))
    extraction, x = assert_same_as_pyomo(m)
    assert extraction.sign * extraction.lp.objective(x) == pytest.approx(pyo.value(m.cost))


def test_sums_that_share_their_list_of_terms():
    m = new_model("xyz")
    short = m.x + m.y
    long = short + m.z
    m.short, m.long = pyo.Constraint(expr=short <= 1), pyo.Constraint(expr=long <= 1)
    assert extract(m).lp.matrix.to_dense().tolist() == [[1, 1, 0], [1, 1, 1]]


def test_an_expression_far_deeper_than_the_stack():
    m = new_model("xy")
    level = m.x
    for _ in range(20_000):
        level = m.y - 1.0001 * level
    m.row = pyo.Constraint(expr=level <= 1)
    extraction = extract(m)
    column = [variable.name for variable in extraction.variables].index("x")
    assert extraction.lp.matrix.to_dense()[0, column] == pytest.approx(1.0001**20_000)


def test_named_expressions_are_expanded_once():
    m = new_model("x")
    m.level = pyo.Expression(
        range(900), rule=lambda m, t: m.level[t - 1] * 1.5 - m.level[t - 1] / 2 if t else m.x
    )
    m.row = pyo.Constraint(expr=m.level[899] <= 1)
    assert extract(m).lp.matrix.value.tolist() == [1]


def test_each_of_many_variables_has_one_column():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3000), initialize=lambda _, j: j)
    m.rows = pyo.Constraint(range(3000), rule=lambda m, j: m.x[j] - 2 * m.x[j * 7 % 3000] <= 1)
    extraction = extract(m)
    x = np.array([variable.value for variable in extraction.variables])
    assert sorted(x) == list(range(3000))
    assert (extraction.lp.matrix @ x).tolist() == [j - 2 * (j * 7 % 3000) for j in range(3000)]


def test_bounds_are_the_tighter_of_domain_and_declaration():
    m = pyo.ConcreteModel()
    m.p = pyo.Param(initialize=0.25, mutable=True)
    domains = [pyo.Reals, pyo.NonPositiveReals, pyo.UnitInterval, pyo.RangeSet(0.1, 3, 0)] * 2
    m.x = pyo.Var(range(8), within=lambda _, j: domains[j], bounds=(-1, 2 * m.p))
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    lp = extract(m).lp
    assert list(zip(lp.lower, lp.upper, strict=True)) == [x.bounds for x in m.x.values()]


def test_the_garbage_collector_is_left_as_it_was():
    extract(wyndor())
    assert gc.isenabled()
    gc.disable()
    try:
        extract(wyndor())
        assert not gc.isenabled()
    finally:
        gc.enable()
