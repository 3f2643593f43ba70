"""The small models that trip solvers, through Pyomo, by the paper's methods and `exact`."""

import pyomo.environ as pyo
import pytest

from pyomo_surrogate import report
from pyomo_surrogate.core.options import PAPER_METHODS
from tests.plugin.examples import new_model, solve, wyndor


def case(names, cost, rows, sense=pyo.minimize, fixed=None, **bounds):
    m = new_model(names, **bounds)
    for name, value in (fixed or {}).items():
        m.component(name).fix(value, skip_validation=True)
    m.rows = pyo.ConstraintList()
    for row in rows(m):
        m.rows.add(row)
    if cost:
        m.cost = pyo.Objective(expr=cost(m), sense=sense)
    return m


def changed_wyndor(hours=18, sign=1):
    m = wyndor()
    m.hours = hours
    m.profit.set_value(sign * m.profit.expr)
    m.profit.sense = pyo.maximize if sign > 0 else pyo.minimize
    return m


FREE = (None, None)
# Each with its objective, and its duals where they are unique.
CASES = {
    "maximum": (changed_wyndor(), 36, [0, 1.5, 1]),
    "minimum": (changed_wyndor(sign=-1), -36, [0, -1.5, -1]),
    "more hours": (changed_wyndor(hours=21), 39, [0, 1.5, 1]),
    "range, low": (case("", lambda m: 2 * m.x, lambda m: [(1, m.x, 4)], x=FREE), 2, [2]),
    "range, high": (
        case("", lambda m: 2 * m.x, lambda m: [(1, m.x, 4)], pyo.maximize, x=FREE),
        8,
        [2],
    ),
    "equality": (case("x", lambda m: 3 * m.x + m.y, lambda m: [m.x + m.y == -2], y=FREE), -2, [1]),
    "bounds alone": (case("", lambda m: 4 * m.x, lambda m: [], x=(-3, 2)), -12, []),
    "unused variables": (
        case("x", lambda m: m.x, lambda m: [m.x + 0 * m.y >= 1], y=(2, 5), z=(2, 5)),
        1,
        [1],
    ),
    "constant rows": (
        case("xy", lambda m: m.x, lambda m: [m.y <= 3, pyo.Constraint.Feasible], fixed={"y": 2}),
        0,
        [0, 0],
    ),
    "nothing to decide": (case("", lambda m: 3, lambda m: []), 3, []),
    "no objective": (case("", None, lambda m: [m.x >= 0.5], x=(0, 1)), float("nan"), [0]),
    "fixed outside bounds": (
        case("y", lambda m: m.y, lambda m: [m.y - m.x >= 0], fixed={"x": 2}, x=(0, 1)),
        2,
        [1],
    ),
    "duplicate rows": (case("x", lambda m: 3 * m.x, lambda m: [m.x >= 2, m.x >= 2]), 6, None),
    "kink": (
        case(
            "", lambda m: 20 * m.a + 50 * m.b, lambda m: [m.a + m.b == 100], a=(0, 100), b=(0, 100)
        ),
        2000,
        None,
    ),
    "ties": (case("ab", lambda m: m.a + m.b, lambda m: [m.a + m.b == 10]), 10, [1]),
    "fixed switch": (
        case(
            "pgu",
            lambda m: 20 * m.p + 70 * m.g + 500 * m.u,
            lambda m: [m.p + m.g == 80, 30 * m.u <= m.p, m.p <= 100 * m.u],
            fixed={"u": 1},
        ),
        2100,
        [20, 0, 0],
    ),
}


@pytest.mark.parametrize("method", [*PAPER_METHODS, "exact"])
@pytest.mark.parametrize("name", CASES)
def test_the_optimum_and_its_duals(name, method):
    model, objective, duals = CASES[name]
    found = report(model, solve(model, options={"method": method, "presolve": False}))
    assert found.summary["status"] == "optimal"
    assert found.summary["objective"] == pytest.approx(objective, nan_ok=True)
    assert duals is None or list(found.constraints["dual"]) == pytest.approx(duals, abs=1e-7)
    if model.nconstraints():
        assert found.summary["method"] == method
