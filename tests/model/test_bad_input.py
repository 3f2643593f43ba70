"""Each error names the component and says what to do, and the model stays as it was."""

import math

import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

from pyomo_surrogate import ModelError
from tests.plugin.examples import duals_of, new_solver, optimum_of, solve, wyndor


@pytest.fixture
def m():
    solve(model := wyndor())
    return model


def assert_refused(m, *phrases):
    def state():
        return m.x.value, m.y.value, m.x.stale, m.y.stale, list(m.dual.values())

    before = state()
    for attempt in (solve, new_solver().solve):
        with pytest.raises(ModelError) as caught:
            attempt(m)
        for phrase in phrases:
            assert phrase in str(caught.value)
    assert state() == before


def spoil(m, place, number):
    """Put the number in some place, and return the names that the error must give."""
    if place == "coefficient":
        m.bad = pyo.Constraint(expr=m.x + number * m.y <= 5)
    elif place == "constant":
        m.bad = pyo.Constraint(expr=m.y + number == 5)
    elif place == "row bound":
        m.bad = pyo.Constraint(expr=m.y >= number)
    elif place == "variable bound":
        m.y.setlb(number)
        return ["'y'"]
    else:
        m.profit.set_value(m.x + number * m.y if place == "cost" else m.y + number)
        return ["'profit'", "'y'"]
    return ["'bad'", "'y'"]


PLACES = ["coefficient", "constant", "row bound", "variable bound", "cost", "offset"]


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("number", [math.nan, math.inf])
def test_numbers_that_are_not_finite(m, place, number):
    assert_refused(m, *spoil(m, place, number), str(number))


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("held", [math.nan, pd.NA, None, "3", 1j])
def test_params_that_hold_no_number(m, place, held):
    m.data = pyo.Param(["a"], mutable=True, within=pyo.Any)
    m.data["a"] = held
    assert_refused(m, *spoil(m, place, m.data["a"]), "'data[a]'")


@pytest.mark.parametrize("place", PLACES)
def test_a_param_without_a_value(m, place):
    m.data = pyo.Param(mutable=True)
    assert_refused(m, *spoil(m, place, m.data), "Param 'data' has no value")


@pytest.mark.parametrize(
    "term",
    [
        lambda m: m.x / m.zero,
        lambda m: m.x * m.zero**-1,
        lambda m: m.x * pyo.log(m.zero),
        lambda m: m.x * (m.zero - 1) ** 0.5,
        lambda m: m.x * m.zero * math.nan,
    ],
)
def test_undefined_arithmetic(m, term):
    m.zero = pyo.Param(initialize=0, mutable=True)
    m.bad = pyo.Constraint(expr=term(m) <= 1)
    assert_refused(m, "'bad'", "'x'")


@pytest.mark.parametrize("term", [lambda m: m.z, lambda m: m.z * m.x, lambda m: pyo.exp(m.z)])
def test_a_fixed_variable_without_a_value(m, term):
    m.z = pyo.Var()
    m.z.fix()
    m.bad = pyo.Constraint(expr=m.y + term(m) <= 5)
    assert_refused(m, "'z'", "no value")


def test_an_empty_named_expression(m):
    m.later = pyo.Expression()
    m.bad = pyo.Constraint(expr=m.y + m.later <= 5)
    assert_refused(m, "'bad'", "'later'")


@pytest.mark.parametrize(
    "term",
    [
        lambda m: m.x * m.y * m.x,
        lambda m: m.x**3,
        lambda m: pyo.sqrt(m.x**4 + 1),
        lambda m: m.y * pyo.sqrt(m.x),
        lambda m: 2**m.x,
        lambda m: 1 / m.x,
        lambda m: abs(m.x),
        lambda m: pyo.Expr_if(m.x >= 1, m.y, 0),
        lambda m: pyo.Expr_if(m.x, m.y, 0),
    ],
)
def test_nonlinear_terms(m, term):
    m.bad = pyo.Constraint(expr=m.y + 2 * term(m) <= 5)
    assert_refused(m, "Constraint 'bad' is nonlinear", "'x'")
    m.bad.deactivate()
    m.profit.set_value(m.y * term(m) * m.x)
    assert_refused(m, "Objective 'profit' is nonlinear")
    m.profit.set_value(term(m))
    assert_refused(m, "Objective 'profit' is nonlinear")


def test_a_range_with_a_variable_bound(m):
    m.bad = pyo.Constraint(expr=pyo.inequality(m.x, m.y, 9))
    assert_refused(m, "'bad'", "'x'", "two constraints")
    m.x.fix(4)
    m.hours = 20
    assert optimum_of(m) == 32


@pytest.mark.parametrize(
    "domain", [[0, 2.5], [0, 1, 3], pyo.RangeSet(0, 6, 2), [0.5, 1.5], pyo.Any]
)
def test_domains_with_gaps(m, domain):
    m.y.domain = domain
    assert_refused(m, "'y'", "consecutive whole numbers", "binary variable")


def test_relaxed_integers_are_fine(m):
    m.y.domain = pyo.Binary
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(m)
    assert optimum_of(m) == 17


def logical(m):
    m.flag = pyo.BooleanVar()
    return pyo.LogicalConstraint(expr=~m.flag)


def arc(m):
    m.source, m.sink = Port(initialize={"flow": m.x}), Port(initialize={"flow": m.y})
    return Arc(source=m.source, destination=m.sink)


@pytest.mark.parametrize(
    ("build", "advice"),
    [
        (logical, "core.logical_to_linear"),
        (arc, "network.expand_arcs"),
        (lambda m: Complementarity(expr=complements(m.x >= 0, m.y >= 0)), "Deactivate"),
    ],
)
def test_components_that_an_lp_cannot_express(m, build, advice):
    m.inner = pyo.Block()
    m.inner.bad = build(m)
    assert_refused(m, "'inner.bad'", advice)
    m.inner.bad.deactivate()
    assert optimum_of(m) == 36


def test_disjunctions_until_they_are_transformed(m):
    m.choice = Disjunction(expr=[[m.x <= 1], [m.y <= 1]])
    assert_refused(m, "'choice'", "gdp.fix_disjuncts")
    for disjunct, holds in zip(m.choice.disjuncts, (True, False), strict=True):
        disjunct.indicator_var.fix(holds)
    pyo.TransformationFactory("gdp.fix_disjuncts").apply_to(m)
    assert optimum_of(m) == 33


def test_derivatives_until_they_are_discretised(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.t)
    m.rate = DerivativeVar(m.level)
    assert_refused(m, "'rate'", "Discretise")
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=2)
    assert optimum_of(m) == 36


def test_sets_declared_by_suffix(m):
    m.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sosno[m.x] = m.sosno[m.y] = 1
    assert_refused(m, "'sosno'", "as SOSConstraint")


def test_several_objectives(m):
    m.other = pyo.Objective(expr=m.x)
    assert_refused(m, "'profit', 'other'", "Deactivate all but one")
    m.other.deactivate()
    assert optimum_of(m) == 36
    assert duals_of(m) == [0, 1.5, 1]


def test_a_deactivated_model(m):
    m.deactivate()
    assert_refused(m, "deactivated")


def test_an_abstract_model():
    with pytest.raises(ModelError, match="create_instance"):
        solve(pyo.AbstractModel())


@pytest.mark.parametrize("thing", [None, "model.lp"])
def test_something_that_is_no_model(thing):
    with pytest.raises(ModelError, match="Expected a Pyomo model"):
        solve(thing)


def test_kernel_models_are_checked_alike():
    m = pmo.block()
    m.x = pmo.variable(lb=0)
    m.cost = pmo.objective(m.x)
    m.price = pmo.parameter()
    m.cost.expr = m.price * m.x
    with pytest.raises(ModelError, match="'price' has no value"):
        solve(m)
    m.price.value = 1
    m.sets = pmo.sos1([m.x, m.x])
    with pytest.raises(ModelError, match="'sets' lists variable 'x' more than once"):
        solve(m)
