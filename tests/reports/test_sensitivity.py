import io
from math import inf

import numpy as np
import pyomo.environ as pyo
import pytest

from models import dispatch
from pyomo_surrogate import ModelError, OptionError, SurrogateError, sensitivity
from pyomo_surrogate.reports.slopes import sensitivity as sensing
from tests.reports.examples import indexed_by, kernel_model, new_model, wyndor


def assert_lines(frame, expected):
    assert list(frame) == ["slope_down", "slope_up", "valid_from", "valid_to"]
    assert list(frame.index) == list(expected)
    np.testing.assert_allclose(frame, list(expected.values()), atol=1e-9)


def test_textbook_ranges():
    m = wyndor()
    expected = {
        "x": (2, 2, 0, 7.5),
        "y": (6, 6, 2, inf),
        "first": (0, 0, 2, inf),
        "second": (1.5, 1.5, 6, 18),
        "third": (1, 1, 12, 24),
    }
    assert_lines(sensitivity(m, [m.x, m.y, m.first, m.second, m.third]), expected)
    assert (m.x.value, m.hours.value) == (None, 18)


def test_without_components_it_covers_all_that_an_lp_can_have():
    m = wyndor()
    m.spare, m.crossed = pyo.Var(bounds=(1, 2)), pyo.Var(bounds=(2, 1))
    m.count, m.blank = pyo.Var(within=pyo.Integers), pyo.Var()
    m.size = pyo.Var(within=[0, 1, 3])
    m.blank.fix()
    m.first.deactivate()
    whole = sensitivity(m)
    assert list(whole.index) == ["second", "third", "x", "y", "spare"]
    assert whole.equals(sensitivity(m, list(whole.index)))
    assert whole.loc["third"].tolist() == [1, 1, 12, inf]


def test_a_block_brings_the_variables_that_it_uses():
    m = new_model("x", "other")
    m.part = pyo.Block()
    m.part.floor = pyo.Constraint(expr=m.x >= 2)
    m.part.cost = pyo.Objective(expr=3 * m.x)
    assert_lines(sensitivity(m.part), {"part.floor": (3, 3, 0, inf), "x": (2, 2, 0, inf)})


def test_detail_adds_kinds_values_and_bounds():
    m = wyndor()
    m.y.setub(5)
    found = sensitivity(m, [m.third, m.y], detail=True)
    assert list(found)[:2] == ["kind", "value"]
    assert list(found.itertuples(name=None)) == [
        pytest.approx(line)
        for line in [
            ("third", "constraint", 18, 1, 1, 10, 22),
            ("y", "cost", 5, 5, 5, 2, inf),
            ("y", "lower", 0, 0, 0, -inf, 5),
            ("y", "upper", 5, 3, 3, 3, 6),
        ]
    ]
    assert sensitivity(m, [], detail=True).shape == (0, 6)
    with pytest.raises(OptionError, match="'detail' must be True or False"):
        sensitivity(m, detail="no")


def test_a_fixed_value_has_a_slope_unless_it_is_also_a_factor():
    m = new_model("x", "stock", "rate", "price")
    for variable in (m.stock, m.rate, m.price):
        variable.fix(2)
    m.need = pyo.Constraint(expr=m.rate * m.x + m.stock + m.rate + m.price >= 18)
    m.cost = pyo.Objective(expr=m.price * m.x)
    fixed = sensitivity(m, detail=True).query("kind == 'fixed'")
    assert list(fixed.itertuples(name=None)) == [("stock", "fixed", 2, -1, -1, -inf, 14)]


def test_minimising_the_negative_mirrors_costs_and_negates_prices():
    m = wyndor(pyo.minimize)
    assert_lines(sensitivity(m, [m.x, m.third]), {"x": (2, 2, -7.5, 0), "third": (-1, -1, 12, 24)})


@pytest.mark.parametrize(
    ("demand", "expected"),
    [(100, (20, 50, 0, 200)), (200, (50, inf, 100, 200)), (0, (-inf, 20, 0, 100))],
)
def test_prices_at_a_kink_and_at_the_edges(demand, expected):
    m = new_model("a", "b", bounds=(0, 100))
    m.demand = pyo.Constraint(expr=m.a + m.b == demand)
    m.cost = pyo.Objective(expr=20 * m.a + 50 * m.b)
    assert_lines(sensitivity(m, m.demand), {"demand": expected})


@pytest.mark.parametrize(("sense", "slopes"), [(pyo.minimize, (10, 0)), (pyo.maximize, (0, 10))])
def test_a_cost_at_a_tie(sense, slopes):
    m = new_model("a", "b")
    m.total = pyo.Constraint(expr=m.a + m.b == 10)
    m.cost = pyo.Objective(expr=m.a + m.b, sense=sense)
    assert_lines(sensitivity(m, m.a), {"a": (*slopes, -inf, inf)})


@pytest.mark.parametrize(("sense", "ends"), [(pyo.minimize, (-inf, 14)), (pyo.maximize, (11, inf))])
def test_a_range_moves_its_binding_bound_as_the_user_wrote_it(sense, ends):
    m = new_model("x", within=pyo.Reals)
    m.band = pyo.Constraint(expr=(11, m.x + 10, 14))
    m.cost = pyo.Objective(expr=2 * m.x, sense=sense)
    assert_lines(sensitivity(m, m.band), {"band": (2, 2, *ends)})


def test_fixed_and_unused_variables_and_rows_without_effect():
    m = wyndor()
    m.x.fix(1)
    m.boxed, m.open = pyo.Var(bounds=(2, 5)), pyo.Var(bounds=(0, None))
    m.always = pyo.Constraint(expr=m.y <= inf)
    expected = {
        "x": (1, 1, -inf, inf),
        "boxed": (2, 5, -inf, inf),
        "open": (0, inf, -inf, 0),
        "first": (0, 0, 1, inf),
        "always": (0, 0, -inf, inf),
    }
    assert_lines(sensitivity(m, list(expected)), expected)


def test_nodal_prices_hold_inside_their_ranges_and_not_outside():
    model = dispatch.build(150)
    ranges = sensitivity(model, model.balance[:, 3])
    highs = pyo.SolverFactory("highs")

    def cost_at(key, demand):
        usual, model.demand[key] = model.demand[key].value, demand
        results = highs.solve(model, load_solutions=False)
        model.demand[key] = usual
        return results.problem.upper_bound if pyo.check_optimal_termination(results) else inf

    assert len(ranges) == len(model.bus)
    for bus, (down, up, first, last) in zip(model.bus, ranges.to_numpy(), strict=True):
        key = bus, 3
        now = model.demand[key].value
        for slope, end, outward in ((down, first, -0.5), (up, last, 0.5)):
            line = cost_at(key, now) + slope * (end - now)
            assert cost_at(key, end) == pytest.approx(line, rel=1e-9)
            assert cost_at(key, end + outward) > line + slope * outward + 1e-4


def test_components_may_be_given_in_many_ways():
    m = indexed_by(["a", "b", "c"])
    m.cap["c"].deactivate()
    m.x["c"].fix(0)
    for given in (m.cap, "cap", ["cap[a]", m.cap["b"], m.cap], (m.cap[k] for k in "ab")):
        assert list(sensitivity(m, given).index) == ["cap[a]", "cap[b]"]
    assert sensitivity(m, []).shape == (0, 4)


def test_a_kernel_model():
    model = kernel_model()
    expected = {"floor[0]": (1, 1, 0, inf), "floor[1]": (1, 1, 0, inf)}
    assert_lines(sensitivity(model, model.floor), expected)


def test_what_has_no_slope_is_refused_by_name():
    m = wyndor()
    m.first.deactivate()
    for given, message in [
        (m, "is neither a constraint nor a variable"),
        (m.first, "'first' is not an active part"),
        (wyndor().x, "'x' is not an active part"),
        ("fourth", "named 'fourth'"),
        (3, "takes constraints, variables and mutable Params"),
    ]:
        with pytest.raises(ModelError, match=message):
            sensitivity(m, given)
    m.hours = -1
    with pytest.raises(SurrogateError, match=r"needs an optimum.*infeasible.*explain"):
        sensitivity(m, m.x)


def test_progress_shows_on_a_terminal_only(monkeypatch):
    monkeypatch.setattr(sensing, "PROGRESS_DELAY", 0)
    for is_terminal in (True, False):
        stream = io.StringIO()
        stream.isatty = lambda answer=is_terminal: answer
        monkeypatch.setattr("sys.stderr", stream)
        sensitivity(wyndor(), ["x", "y"])
        assert ("0/2" in stream.getvalue()) == is_terminal
