"""`relax` proposes no value that a Param would refuse."""

import pyomo.environ as pyo
import pytest

from pyomo_surrogate import ModelError, relax


def short_of_capacity(**declaration):
    m = pyo.ConcreteModel()
    m.cap = pyo.Param([1, 2], initialize=5, mutable=True, **declaration)
    m.x = pyo.Var([1, 2], bounds=lambda m, i: (0, m.cap[i]))
    m.order = pyo.Constraint(expr=2 * m.x[1] + m.x[2] >= 25)
    return m


def test_a_forbidden_value_is_refused_by_name_until_limits_keep_to_the_rule():
    m = short_of_capacity(validate=lambda m, value, i: i == 2 or value <= 6)
    with pytest.raises(ModelError, match=r"Param 'cap\[1\]' to 10.*`limits`"):
        relax(m, m.cap)
    assert relax(m, m.cap, limits={"cap[1]": 1})["relaxed"].tolist() == [6, 13]
    assert m.cap.extract_values() == {1: 5, 2: 5}


def test_a_rule_that_the_repair_meets_is_no_obstacle():
    m = short_of_capacity(validate=lambda m, value, i: value <= 10)
    assert relax(m, m.cap)["relaxed"].tolist() == [10]


def test_the_rule_of_a_param_that_stays():
    m = short_of_capacity()
    m.site = pyo.Param(initialize=8, mutable=True, validate=lambda m, room: room >= m.cap[1].value)
    with pytest.raises(ModelError, match="Param 'site' fails"):
        relax(m, m.cap)
    assert m.cap[1].value == 5


def test_a_domain_of_halves():
    m = short_of_capacity()
    m.more = pyo.Param(initialize=0.5, mutable=True, within=pyo.Set(initialize=[0.5, 1.5, 2.5]))
    m.order.set_value(m.x[1] + m.more >= 6.2)
    with pytest.raises(ModelError, match="Param 'more'"):
        relax(m, m.more)
