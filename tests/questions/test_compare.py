import pickle

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_surrogate as ps
from tests.questions.examples import solve, sources


def holding(**numbers):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(list(numbers), initialize=numbers)
    return ps.report(m)


def test_two_solves_of_a_changed_model():
    before = ps.report(m := sources(), solve(m))
    m.make["coal"].setub(70)
    table = ps.compare(pickle.loads(pickle.dumps(before)), ps.report(m, solve(m)))
    assert table.reset_index().to_numpy().tolist() == [
        ["cost", "cost", "objective", 1000, 1030, 30],
        ["make[coal]", "make", "variable", 100, 70, -30],
        ["make[gas]", "make", "variable", 0, 30, 30],
    ]


@pytest.mark.parametrize(
    ("before", "after", "differs"),
    [
        (0, 1e-10, False),
        (1, 0.9999999996, False),
        (1e9 / 3, 1e9 / 3 + 1e-6, False),
        (1e12, 1e12 + 1, True),
        (1e6 + 0.25, 1e6 + 0.26, True),
        (0, 1e-5, True),
        (None, None, False),
        (None, 0, True),
    ],
)
def test_rounding_is_no_difference(before, after, differs):
    assert len(ps.compare(holding(a=before, b=5), holding(a=after, b=5))) == differs


def test_small_units_are_no_rounding():
    assert ps.compare(holding(a=1e-9, b=0), holding(a=2e-9, b=0)).index.tolist() == ["x[a]"]


def test_what_only_one_report_has():
    table = ps.compare(holding(a=1, b=2), holding(c=3, a=1))
    assert table.index.tolist() == ["x[b]", "x[c]"]
    np.testing.assert_array_equal(table[["before", "after"]], [[2, np.nan], [np.nan, 3]])


def test_it_needs_reports():
    with pytest.raises(ps.ModelError, match="'after' is of type ConcreteModel"):
        ps.compare(holding(a=1), sources())
