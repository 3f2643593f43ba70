"""Pyomo's rarer nodes and components: each is read rightly, or refused by name."""

import math

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.core.base.matrix_constraint import MatrixConstraint
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression, SumExpression
from pyomo.core.expr.relational_expr import NotEqualExpression
from pyomo.core.expr.template_expr import templatize_rule

from pyomo_surrogate import ModelError
from tests.plugin.examples import new_model, optimum_of, solve

NANOSECONDS = 1_800_000_000_000_000_001


@pytest.fixture
def m():
    """The optimum is whatever a row allows x, up to 100."""
    m = new_model(x=(0, 100), y=(0, 10))
    m.p = pyo.Param([0, 1, 2], initialize=lambda _, i: i, mutable=True, within=pyo.Any)
    m.v = pyo.Var([1, 2], bounds=(0, 10), initialize=3)
    m.on = pyo.Var(within=pyo.Binary)
    m.pick = pyo.Var(within=pyo.Integers)
    m.pick.fix(2)
    m.flag = pyo.BooleanVar()
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    return m


@pytest.fixture
def block():
    block = pmo.block()
    block.x = pmo.variable(lb=0, ub=100)
    block.gain = pmo.objective(block.x, sense=pmo.maximize)
    return block


def assert_refused(model, *phrases):
    with pytest.raises(ModelError) as caught:
        solve(model)
    for phrase in phrases:
        assert phrase in str(caught.value)


@pytest.mark.parametrize(
    ("term", "worth"),
    [
        (lambda m: m.p[0] * m.on, 0),
        (lambda m: m.on - m.on, 0),
        (lambda m: (m.y - m.y) * m.on, 0),
        (lambda m: m.on * (m.pick - 2), 0),
        (lambda m: m.on ** m.p[0], 1),
        (lambda m: pyo.exp(m.p[0] * m.y), 1),
        (lambda m: MaxExpression((m.y - m.y, m.p[2])), 2),
        (lambda m: pyo.Expr_if(m.p[0] * m.y <= 1, 2, m.on), 2),
        (lambda m: m.p[m.pick], 2),
        (lambda m: pyo.ceil(m.p[1] * 0.1 + m.p[1] * 0.2 - m.p[1] * 0.3), 1),
    ],
)
def test_terms_that_are_constant(m, term, worth):
    m.row = pyo.Constraint(expr=m.x + term(m) <= 7)
    assert optimum_of(m) == 7 - worth
    assert m.on.value is None


def test_a_variable_that_drops_out_counts_once_it_is_back(m):
    m.on.fix()
    m.row = pyo.Constraint(expr=m.p[0] * m.on + m.x + m.y <= 7)
    assert optimum_of(m) == 7
    assert m.y.value == 0
    m.p[0] = 1
    assert_refused(m, "'on'", "no value")


def test_a_variable_behind_a_variable_index(m):
    m.row = pyo.Constraint(expr=m.x + m.v[m.pick] <= 7)
    assert_refused(m, "'row'", "variable index")
    m.row.set_value(m.x + pyo.sqrt(3 * m.v[m.pick]) <= 7)
    assert_refused(m, "'row'", "variable index")
    m.v[2].fix()
    assert optimum_of(m) == 4
    m.pick.fix(5)
    assert_refused(m, "'row'")


def test_a_template_is_no_constant(m):
    m.i = pyo.RangeSet(2)
    total, _ = templatize_rule(m, lambda m, _: sum(m.v[i] for i in m.i), m.i)
    m.row = pyo.Constraint(expr=m.x + total <= 7)
    assert_refused(m, "'row'")


@pytest.mark.parametrize(
    "term",
    [
        lambda m: pyo.Expr_if(m.p[1] >= 1, m.x, m.y),
        lambda m: pyo.Expr_if(m.p[1] == 1, m.x, m.y),
        lambda m: pyo.Expr_if(pyo.inequality(0, m.p[1], 2), m.x, m.y),
        lambda m: pyo.Expr_if(pyo.lnot(m.p[1] <= 0), m.x, m.y),
        lambda m: m.x + MaxExpression((0, m.p[1])),
        lambda m: m.x + MinExpression((0, m.p[1])),
        lambda m: m.x + m.p[1] ** m.p[0],
    ],
)
@pytest.mark.parametrize("gap", [math.nan, np.ma.masked, np.ma.array([4.0], mask=[True])])
def test_a_gap_decides_nothing(m, term, gap):
    m.row = pyo.Constraint(expr=term(m) <= 7)
    m.p[1] = gap
    assert_refused(m, "'row'", "'p[1]'")


def test_a_masked_bound(m):
    m.x.setub(np.ma.masked)
    assert_refused(m, "'x'", "upper bound")


@pytest.mark.parametrize("test", [lambda f: f, lambda f: ~~f, lambda f: f.xor(False)])
def test_a_boolean_decides_only_if_it_is_fixed(m, test):
    m.row = pyo.Constraint(expr=pyo.Expr_if(test(m.flag), m.x, m.y) <= 7)
    m.flag.value = True
    assert_refused(m, "'row'", "'flag'")
    m.flag.fix()
    assert optimum_of(m) == 7
    m.flag.fix(False)
    assert optimum_of(m) == 100


@pytest.mark.parametrize("start", [NANOSECONDS, np.int64(NANOSECONDS), 2.0**52])
@pytest.mark.parametrize(
    "relation",
    [
        lambda x, early, late: x <= late - early,
        lambda x, early, late: x + early <= late,
        lambda x, early, late: early <= late - x,
        lambda x, early, late: x + early + 1 <= x / 2 + late - 0.5 * x + 1,
        lambda x, early, late: x / (late - early) <= 1,
        lambda x, early, late: -(late + 2 - x) + (early + 2) <= 0,
    ],
)
def test_a_difference_of_large_whole_numbers_is_exact(m, start, relation):
    m.p[0], m.p[1] = start, start + 1
    m.row = pyo.Constraint(expr=relation(m.x, m.p[0], m.p[1]))
    assert optimum_of(m) == 1


def test_a_param_that_holds_a_variable_is_no_constant(m):
    m.y.value = 3
    m.p[1].value = m.y + 1
    m.row = pyo.Constraint(expr=m.x + m.p[1] <= 7)
    assert optimum_of(m) == 6
    m.row.set_value(m.x * m.p[1] <= 7)
    assert_refused(m, "'row'", "'y'")


@pytest.mark.parametrize("wrap", [lambda term: term, pyo.exp])
def test_what_is_defined_by_itself(m, wrap):
    m.total = pyo.Expression(expr=m.x)
    m.total.set_value(m.total + m.y)
    m.row = pyo.Constraint(expr=wrap(m.total) <= 7)
    assert_refused(m, "'row'", "'total' is defined in terms of itself")
    m.p[1].value = m.p[1] + 1
    m.row.set_value(m.x <= wrap(m.p[1]))
    assert_refused(m, "'row'", "'p[1]' is defined in terms of itself")


def test_a_callback_that_raises(m, block):
    m.price = pyo.ExternalFunction(lambda key: {}[key])
    m.row = pyo.Constraint(expr=m.x <= m.price(1))
    assert_refused(m, "'row'", "KeyError")
    block.cap = pmo.functional_value(lambda: "many")
    block.x.ub = block.cap
    assert_refused(block, "'x'", "'cap'")


def test_a_node_of_a_class_of_its_own_keeps_its_meaning(m):
    class Mean(SumExpression):
        def _apply_operation(self, result):
            return sum(result) / len(result)

    m.row = pyo.Constraint(expr=m.x <= Mean([m.p[1], m.p[2]]))
    assert optimum_of(m) == 1.5
    m.row.set_value(Mean([m.x, m.y]) <= 7)
    assert_refused(m, "'row'", "'x'")


def test_not_equal_is_no_inequality(m):
    m.row = pyo.Constraint(expr=NotEqualExpression((m.x, 7)))
    assert_refused(m, "'row'", "only <=, >= and ==")


def test_a_variable_that_was_never_constructed(m):
    m.row = pyo.Constraint(expr=m.x + pyo.Var(name="stray") <= 7)
    assert_refused(m, "'stray'", "not constructed")


def test_matrix_constraints(m, block):
    m.rows = MatrixConstraint([2.0, 1.0, 1.0], [0, 1, 1], [0, 2, 3], [None, 4], [18, 4], [m.x, m.y])
    assert optimum_of(m) == 7
    assert [m.dual[row] for row in m.rows.values()] == [0.5, -0.5]
    pytest.importorskip("scipy")
    block.rows = pmo.matrix_constraint(np.array([[2.0]]), ub=14)
    assert_refused(block, "'rows[0]'", "No variable order")
    block.rows.x = [block.x]
    assert optimum_of(block) == 7


@pytest.mark.parametrize("base", [pmo.constraint, pmo.objective])
def test_a_kernel_component_of_its_own_ctype(block, base):
    class Own(base):
        pass

    Own._ctype = Own
    block.own = Own(block.x <= 7 if base is pmo.constraint else block.x)
    assert_refused(block, "'own'")
    block.own.deactivate()
    assert optimum_of(block) == 100


def test_kernel_subclasses_keep_their_meaning(block):
    class Doubled(pmo.parameter):
        def __call__(self, exception=True):
            return 2 * self.value

    class Tighter(pmo.constraint):
        upper = pmo.constraint.upper.getter(lambda self: self._ub - 1)

    block.cap = Doubled(4)
    block.row = Tighter(body=block.x, ub=block.cap)
    assert optimum_of(block) == 7


def test_an_empty_kernel_constraint(block):
    block.later = pmo.constraint()
    assert optimum_of(block) == 100
    block.later.ub = 7
    assert_refused(block, "'later'")
