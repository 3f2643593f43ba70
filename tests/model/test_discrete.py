"""Integer variables and special ordered sets, as they reach the core."""

import math

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

from pyomo_surrogate import ModelError
from pyomo_surrogate.model.extract import extract
from pyomo_surrogate.model.reader import Reader
from pyomo_surrogate.model.unused import with_columns
from tests.plugin.examples import wyndor


def integers_of(extraction):
    mask = extraction.lp.integer
    if mask is None:
        return None
    return [each.name for each, whole in zip(extraction.variables, mask, strict=True) if whole]


def sets_of(extraction):
    return {
        component.name: (each.width, [extraction.variables[j].name for j in each.columns])
        for component, each in zip(extraction.sets, extraction.lp.sets, strict=True)
    }


@pytest.mark.parametrize(
    ("domain", "bounds"),
    [
        (pyo.Binary, (0, 1)),
        (pyo.Boolean, (0, 1)),
        (pyo.Integers, (-math.inf, math.inf)),
        (pyo.PositiveIntegers, (1, math.inf)),
        (pyo.NegativeIntegers, (-math.inf, -1)),
        (pyo.RangeSet(2, 5), (2, 5)),
        ([4, 2, 3], (2, 4)),
    ],
)
def test_integer_domains(domain, bounds):
    m = wyndor()
    m.y.domain, m.y.bounds = domain, (None, None)
    found = extract(m)
    assert integers_of(found) == ["y"]
    assert (found.lp.lower[1], found.lp.upper[1]) == bounds


def test_a_second_reading_notices_domains_and_fixing():
    m, reader = wyndor(), Reader()
    assert integers_of(reader.read(m)) is None
    m.x.domain = pyo.Integers
    assert integers_of(reader.read(m)) == ["x"]
    m.x.fix(1)
    assert integers_of(reader.read(m)) is None


def test_added_columns_keep_their_kind():
    m = wyndor()
    m.count, m.spare = pyo.Var(domain=pyo.Integers), pyo.Var()
    assert integers_of(with_columns(extract(m), [m.spare])) is None
    assert integers_of(with_columns(with_columns(extract(m), [m.count]), [m.spare])) == ["count"]


def test_sets_go_by_weight_and_bring_their_members():
    m, reader = wyndor(), Reader()
    m.z = pyo.Var([1, 2, 3], bounds=(0, 1))
    m.z[2].fix(0)
    m.pair = pyo.SOSConstraint(var=m.z, sos=2, weights={1: 5, 2: 9, 3: 0.5})
    m.each = pyo.SOSConstraint([1, 2], rule=lambda m, k: [m.z[k], m.x], sos=1)
    assert sets_of(reader.read(m)) == {
        "pair": (2, ["z[3]", "z[1]", "z[2]"]),
        "each[1]": (1, ["z[1]", "x"]),
        "each[2]": (1, ["z[2]", "x"]),
    }
    m.pair.deactivate()
    m.each[1].deactivate()
    assert sets_of(found := reader.read(m)) == {"each[2]": (1, ["z[2]", "x"])}
    assert (found.lp.columns, found.lp.integer) == (3, None)


def test_a_set_too_small_to_restrict_leaves_an_lp():
    m = wyndor()
    m.pair = pyo.SOSConstraint(rule=lambda m: [m.x, m.y], sos=2)
    assert not extract(m).lp.is_discrete


def test_sets_survive_the_loss_of_an_idle_column():
    m = wyndor()
    m.zero = pyo.Param(initialize=0, mutable=True)
    m.odd, m.z = pyo.Var(domain=[1, 3, 4]), pyo.Var()
    m.first.set_value(m.zero * m.odd + m.x <= 4)
    m.one = pyo.SOSConstraint(rule=lambda m: [m.z, m.y], sos=1)
    assert sets_of(extract(m)) == {"one": (1, ["z", "y"])}


def test_kernel_integers_and_sets():
    m = pmo.block()
    m.x = pmo.variable_list(pmo.variable(domain=d) for d in (pmo.Binary, pmo.Reals, pmo.Integers))
    m.weight = pmo.parameter(9)
    m.sets = pmo.sos_list([pmo.sos1(m.x), pmo.sos2(m.x, [m.weight, 1, 2])])
    assert integers_of(found := extract(m)) == ["x[0]", "x[2]"]
    assert sets_of(found)["sets[1]"] == (2, ["x[1]", "x[2]", "x[0]"])
    m.weight.value = None
    with pytest.raises(ModelError, match=r"'sets\[1\]' has no usable weight.*'weight'"):
        extract(m)


def test_a_member_that_is_no_variable():
    m = wyndor()
    m.one = pyo.SOSConstraint(rule=lambda m: [m.x, 2 * m.y], sos=1)
    with pytest.raises(ModelError, match=r"'one' has the member 2\*y"):
        extract(m)
