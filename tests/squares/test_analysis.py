"""The functions beside `solve`, on models with cones or with squares beside integers."""

import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import pyomo_surrogate as ps
from tests.squares.examples import PLUS, boilers, field, optimum, plane, solved
from tests.squares.fuzz import judge


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_a_slice_of_the_fuzzer(first):
    verdicts = [judge(seed) for seed in range(first, first + 30)]
    assert set(verdicts) <= {"right", "unjudged"}
    assert verdicts.count("right") >= 25


def test_a_conflict_with_a_disc_and_its_repair():
    m = field()
    m.order = pyo.Constraint(expr=m.x >= 15)
    m.idle = pyo.Constraint(expr=m.y**2 <= 1e4)
    found = ps.explain(m)
    assert (set(found.index), found.attrs["irreducible"]) == ({"fence", "order"}, True)
    assert ps.relax(m)["relaxed"].to_dict() == pytest.approx({"order": 13})
    assert ps.relax(m, m.fence)["relaxed"].item() == pytest.approx(225)


def test_a_linear_conflict_keeps_its_weights():
    m = field()
    m.both = pyo.Constraint([1, -1], rule=lambda m, s: s * (m.x + m.y) >= 1)
    assert ps.explain(m)["weight"].to_dict() == pytest.approx({"both[1]": 0.5, "both[-1]": 0.5})


def test_relax_cannot_move_a_cone():
    m = plane(pyo.NonNegativeReals)
    m.area, m.wall = pyo.Constraint(expr=m.x * m.y >= 100), pyo.Constraint(expr=m.x + m.y <= 18)
    assert ps.relax(m)["relaxed"].to_dict() == pytest.approx({"wall": 20})
    with pytest.raises(ps.ModelError, match="cannot move 'area'"):
        ps.relax(m, m.area)


def test_of_equal_repairs_the_squares_choose():
    m = boilers(20)
    assert ps.relax(m, m.if_lit)["change"].to_dict() == pytest.approx({"if_lit[0]": 20})


def test_slopes_at_the_present_value():
    found = ps.sensitivity(m := field(), [m.fence, m.reach, m.x])
    assert found["slope_up"].tolist() == pytest.approx([0.5, 13, 5])
    assert found["slope_down"].tolist() == pytest.approx([0.5, 13, 5])
    assert found["valid_from"].tolist() == found["valid_to"].tolist() == [169, 13, 5]


def test_slopes_differ_at_a_kink():
    m = field()
    m.line = pyo.Constraint(expr=5 * m.x + 12 * m.y <= 169)
    found = ps.sensitivity(m, m.line)
    assert found[["slope_down", "slope_up"]].to_numpy()[0] == pytest.approx([1, 0], abs=1e-6)


def test_the_slope_in_a_param_under_a_root():
    m = plane()
    m.town = pyo.Param(initialize=8, mutable=True)
    m.shore = pyo.Constraint(expr=m.x + m.y <= 0)
    m.cost = pyo.Objective(expr=pyo.sqrt((m.x - m.town) ** 2 + m.y**2))
    assert ps.sensitivity(m, m.town)["slope_up"].item() == pytest.approx(math.sqrt(0.5))


def test_slopes_with_the_integers_held():
    found = ps.sensitivity(m := boilers(), [m.need, m.supply, m.heat[0]])
    assert found["slope_down"].tolist() == pytest.approx([18, 18, 45])


def test_scenarios():
    found = ps.solve_scenarios(field(), pd.DataFrame({"reach": [1, 0, 26]}))
    assert found.summary["objective"].tolist() == pytest.approx([13, 0, 338])
    found = ps.solve_scenarios(boilers(), pd.DataFrame({"need": [10, 60, 500]})).summary
    assert found["objective"].tolist() == pytest.approx([70, 740, np.nan], nan_ok=True)


def test_a_scenario_that_is_not_convex():
    m = field()
    m.bend = pyo.Param(initialize=1, mutable=True)
    m.odd = pyo.Constraint(expr=m.bend * m.x**2 + m.y <= 100)
    found = ps.solve_scenarios(m, pd.DataFrame({"bend": [1, -1, 0]})).summary
    assert found["status"].tolist() == ["optimal", "error", "optimal"]
    assert "'odd' is not convex" in found["error"][1]


def road():
    """Every point between the two towns is optimal."""
    m = plane()
    m.cost = pyo.Objective(
        expr=sum(pyo.sqrt((m.x - a) ** 2 + (m.y - b) ** 2) for a, b in ((1, 2), (4, 6)))
    )
    return m


@pytest.mark.parametrize(("sign", "end"), [(1, (1, 2)), (-1, (4, 6))])
def test_a_tie_break_along_cones(sign, end):
    m = road()
    assert optimum(m, tie_break=[sign * m.x]) == pytest.approx(5)
    assert (m.x.value, m.y.value) == pytest.approx(end)


def test_the_nearest_optimum():
    m = road()
    m.x.value, m.y.value = 2.5 + 4, 4 - 3
    optimum(m, solution="nearest")
    assert (m.x.value, m.y.value) == pytest.approx((2.5, 4))


def test_a_tie_break_stops_at_a_cone_without_a_price():
    m = field()
    m.spare = pyo.Var(bounds=PLUS)
    m.room = pyo.Constraint(expr=m.spare**2 + m.x**2 <= 61)
    assert (optimum(m, tie_break=[-m.spare]), m.spare.value) == pytest.approx((169, 6))


def test_a_tie_break_among_integers():
    m = plane(pyo.Integers)
    m.cost = pyo.Objective(expr=(m.x - 2.5) ** 2 + (m.y - 1) ** 2)
    for sign, x in ((1, 2), (-1, 3)):
        assert (optimum(m, tie_break=[sign * m.x]), m.x.value) == (0.25, x)


def test_giving_up_a_share():
    m = boilers()
    assert optimum(m, tie_break=[m.lit[1]], within=0.05) == pytest.approx(770)
    m = field()
    assert optimum(m, tie_break=[m.x], within=1 / 13) == pytest.approx(156)


def test_questions():
    solved(m := boilers())
    assert ps.why_not(m, m.lit[1] <= 0).cost == pytest.approx(30)
    found = ps.alternatives(m, count=2, within=0.1).summary
    assert found["objective"].tolist() == pytest.approx([740, 770])
