"""Slopes and repairs in Params, against solving again with the Params moved."""

import logging
from math import inf, isinf, isnan

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression

from pyomo_surrogate import ModelError, explain, relax, sensitivity

SEEDS = range(25)
EXACT = ("side", "bound", "cost")


def optimum(model, solver="surrogate"):
    """Infinite on the bad side if infeasible. No model here is unbounded."""
    results = pyo.SolverFactory(solver).solve(model, load_solutions=False)
    if results.solver.termination_condition != "optimal":
        return int(model.goal.sense) * inf
    return results.problem.upper_bound


def optimum_at(model, param, value):
    before, param.value = param.value, value
    try:
        return optimum(model)
    finally:
        param.value = before


def degenerate(seed, *, whole=False):
    """Small whole numbers, and rows through one point, so that values and prices both tie."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()

    def draw(low, high, share=1.0):
        return int(rng.integers(low, high + 1)) * int(rng.random() < share)

    m.p = pyo.Param([*EXACT, "both", "matrix", "curved"], initialize=2, mutable=True)
    step = {key: param - 2 for key, param in m.p.items()}
    step["curved"] = m.p["curved"] ** 2 - 4
    point = [draw(0, 3) for _ in range(5)]
    m.x = pyo.Var(range(5), within=pyo.NonNegativeReals)
    for j, x in m.x.items():
        x.setlb(draw(-1, 0) + draw(-1, 1, 0.3) * step["bound"])
        x.setub(point[j] + draw(0, 2) + draw(-1, 1, 0.5) * step["bound"])
        if whole and j < 2:
            x.domain = pyo.NonNegativeIntegers
    m.rows = pyo.ConstraintList()
    for _ in range(5):
        entries = [draw(1, 2), *(draw(-2, 2, 0.7) for _ in range(4))]
        rng.shuffle(entries)
        body = sum((a + draw(-1, 1, 0.2) * step["matrix"]) * m.x[j] for j, a in enumerate(entries))
        body += draw(-1, 1, 0.3) * step["side"]
        level = int(np.dot(entries, point))
        level += sum(draw(-2, 2, 0.4) * step[key] for key in ("side", "both", "curved"))
        slack, other = draw(0, 2, 0.5), level + draw(0, 1) + draw(-1, 1) * step["side"]
        forms = [body <= level + slack, body >= level - slack, (level, body, other)]
        forms += [body == level, m.x[0] + level + slack >= body + m.x[0]]
        m.rows.add(forms[draw(0, 4)])
    movers = ("cost", "both", "matrix", "curved")
    costs = [draw(-1, 1) + sum(draw(-1, 1, 0.4) * step[key] for key in movers) for _ in point]
    m.goal = pyo.Objective(
        expr=sum(cost * m.x[j] for j, cost in enumerate(costs)) + 3 * m.p["side"],
        sense=(pyo.minimize, pyo.maximize)[seed % 2],
    )
    return m


# In the last two, the best optimum or every point is lost at second order.
@pytest.mark.parametrize("seed", [*SEEDS, 182, 230])
def test_slopes_and_intervals_are_those_of_solving_again(seed):
    m = degenerate(seed)
    table, base = sensitivity(m, m.p), optimum(m)
    for (key, param), (down, up, first, last) in zip(m.p.items(), table.to_numpy(), strict=True):
        for way, slope, end in ((-1, down, first), (1, up, last)):
            if key not in EXACT or isinf(slope):
                moved = way * 1e-4
                measured = (optimum_at(m, param, 2 + moved) - base) / moved
                is_jump = abs(measured) > 1e3
                # Where a step of second order ends feasibility, no slope can tell.
                if key != "curved" or not isinf(measured) or isinf(slope):
                    assert slope == pytest.approx(
                        measured * inf if is_jump else measured, rel=0.02, abs=0.02
                    ), key
                continue
            far = end if not isinf(end) else 2 + way * 50
            assert optimum_at(m, param, far) == pytest.approx(base + slope * (far - 2), abs=1e-6), (
                key
            )
            if not isinf(end):
                beyond = end + way * 0.01
                assert optimum_at(m, param, beyond) != pytest.approx(
                    base + slope * (beyond - 2), abs=1e-7
                )


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("seed", SEEDS[:12])
def test_repairs_are_the_least_and_then_the_best(seed, whole):
    m = degenerate(seed, whole=whole)
    m.p["side"], m.p["bound"] = 2 + (-1) ** (seed // 2) * 7.5, 2 + (-1) ** (seed // 4) * 2.5
    keys = "side", "bound"
    found = relax(m, [m.p[key] for key in keys], {"p[bound]": 2}, rel_gap=0)

    # The same question as a model, with variables in the place of the Params.
    twin = m.clone()
    twin.up, twin.down = pyo.Var(keys, bounds=(0, None)), pyo.Var(keys, bounds=(0, None))
    moved = {id(twin.p[k]): twin.p[k].value + twin.up[k] - twin.down[k] for k in keys}

    def with_variables(expression):
        return pyo.expr.replace_expressions(expression, moved)

    triples = [row.to_bounded_expression() for row in twin.rows.values()]
    triples += [(x._lb, x, x._ub) for x in twin.x.values()]
    twin.rows.deactivate()
    twin.x.setlb(None)
    twin.x.setub(None)
    twin.free = pyo.ConstraintList()
    for low, body, high in triples:
        for less, more in ((low, body), (body, high)):
            if less is not None and more is not None:
                twin.free.add(with_variables(less) <= with_variables(more))
    goal, sense = with_variables(twin.goal.expr), twin.goal.sense
    size = sum(w * (twin.up[k] + twin.down[k]) for w, k in enumerate(keys, start=1))
    twin.goal.expr, twin.goal.sense = size, pyo.minimize
    least = optimum(twin, "highs")
    weights = found.index.map({"p[side]": 1, "p[bound]": 2}).to_numpy(float)
    assert found["change"].abs() @ weights == pytest.approx(least, abs=1e-5)
    twin.free.add(size <= least + 1e-7)
    twin.goal.expr, twin.goal.sense = goal, sense
    for name, value in found["relaxed"].items():
        m.find_component(name).value = value
    assert optimum(m) == pytest.approx(optimum(twin, "highs"), abs=1e-3)


def plants(demand=70, **size):
    m = pyo.ConcreteModel()
    m.plant = pyo.Set(initialize=["coal", "gas"])
    m.size = pyo.Param(m.plant, initialize={"coal": 60, "gas": 35}, mutable=True, **size)
    m.demand, m.start = (pyo.Param(initialize=each, mutable=True) for each in (demand, 50))
    m.power = pyo.Var(m.plant, bounds=lambda m, p: (0, m.size[p]))
    m.serve = pyo.Constraint(expr=sum(m.power.values()) == m.demand)
    m.goal = pyo.Objective(expr=20 * m.power["coal"] + 40 * m.power["gas"])
    return m


def line(model, param):
    return sensitivity(model, param).iloc[0].tolist()


def test_params_by_slice_and_name_among_other_components():
    m = plants()
    table = sensitivity(m, [m.size[:], m.serve, "demand"], detail=True)
    assert table["kind"].tolist() == ["param", "param", "constraint", "param"]
    assert table.loc["size[coal]"].tolist()[1:] == pytest.approx([60, -20, -20, 35, 70])
    assert table.loc["demand"].tolist()[1:] == pytest.approx(table.loc["serve"].tolist()[1:])
    assert "demand" not in sensitivity(m).index


def test_a_factor_of_a_held_integer_has_an_exact_interval():
    m = plants()
    m.on = pyo.Var(m.plant, within=pyo.Binary)
    m.power.setub(None)
    m.most = pyo.Constraint(m.plant, rule=lambda m, p: m.power[p] <= m.size[p] * m.on[p])
    m.goal.expr += m.start * sum(m.on.values())
    assert line(m, "size[coal]") == pytest.approx([-20, -20, 35, 70])
    assert line(m, m.start) == pytest.approx([2, 2, -inf, inf])
    with pytest.raises(ModelError, match=r"'size\[coal\]', which multiplies .* 'most\[coal\]'"):
        relax(m, m.size)


def test_a_held_integer_ends_the_interval_of_its_bound():
    m = plants(70.5)
    m.power["coal"].domain = pyo.Integers
    assert line(m, "size[coal]") == pytest.approx([-inf, 0, 60, inf])


@pytest.mark.parametrize(
    ("form", "down", "up"),
    [
        (lambda p: 3500 / p, -56, -56),
        (lambda p: 70 * pyo.exp(p / 50 - 1), 56, 56),
        (lambda p: 70 * 2 ** (p - 50), 2800 * np.log(2), 2800 * np.log(2)),
        (lambda p: 70 + abs(p - 50), -40, 40),
        (lambda p: MaxExpression((p + 20, 70)), 0, 40),
        (lambda p: pyo.Expr_if(p >= 10, p + 20, 0), 40, 40),
        (lambda p: 70 + pyo.floor(p / 100), 0, 0),
    ],
)
def test_a_nonlinear_param_has_slopes_at_its_value_alone(form, down, up):
    m = plants()
    m.serve.set_value(sum(m.power.values()) == form(m.start))
    assert line(m, m.start) == pytest.approx([down, up, 50, 50])
    with pytest.raises(ModelError, match="'start', which enters nonlinearly in 'serve'"):
        relax(m, m.start)


def test_a_jump_has_no_slope_on_its_side(caplog):
    m = plants()
    m.serve.set_value(sum(m.power.values()) == 20 + pyo.floor(m.start))
    with caplog.at_level(logging.WARNING):
        down, up, *_ = line(m, m.start)
    assert (isnan(down), up) == (True, 0)
    assert "'start', for lack of a derivative in 'serve'" in caplog.text
    assert "rounding" not in caplog.text


def test_an_unused_param_gets_a_warning(caplog):
    m = plants()
    with caplog.at_level(logging.WARNING):
        assert line(m, m.start) == [0, 0, -inf, inf]
    assert "slopes are 0: 'start'" in caplog.text


def test_a_long_chain_of_expressions():
    m = plants()
    m.part = pyo.Expression(range(3000))
    for k in m.part:
        m.part[k] = m.part[k - 1] + 0 * m.start if k else 1 * m.demand
    m.serve.set_value(sum(m.power.values()) == m.part[2999])
    assert line(m, m.demand) == pytest.approx([40, 40, 60, 95])


def test_a_kernel_model():
    m = pmo.block()
    m.size, m.x = pmo.parameter(3), pmo.variable(lb=0)
    m.x.ub, m.need = m.size, pmo.constraint(m.x >= 2)
    m.goal = pmo.objective(m.x, sense=pmo.maximize)
    assert line(m, m.size) == pytest.approx([1, 1, 2, inf])
    m.size.value = 1
    assert relax(m, "size")["relaxed"].tolist() == pytest.approx([2])


@pytest.mark.parametrize("ask", [sensitivity, relax])
def test_what_is_no_usable_param_is_refused_by_name(ask):
    m = plants()
    m.rigid, m.empty = pyo.Param(m.plant, initialize=1), pyo.Param(mutable=True)
    for given, message in [
        (m.rigid, "'rigid' is immutable"),
        ("rigid[gas]", "'rigid' is immutable"),
        (m.rigid["gas"], "unless it has mutable=True"),
        (m.empty, "'empty' holds no number"),
        (plants().demand, "'demand' is not a part of the model"),
        ("demnad", "nearest is 'demand'"),
    ]:
        with pytest.raises(ModelError, match=message):
            ask(m, given)


def changes(*arguments, **keywords):
    return relax(*arguments, **keywords)["change"].to_dict()


def test_a_repair_keeps_a_param_within_its_domain():
    m = plants(100.5, within=pyo.NonNegativeIntegers)
    found = relax(m, m.size)
    assert found.to_numpy().tolist() == [["param", "upper", 60, 6, 66]]
    assert found.attrs["least"]
    m = plants(100, within=pyo.RangeSet(0, 62, 0))
    assert changes(m, m.size) == pytest.approx({"size[coal]": 2, "size[gas]": 3})
    m = plants(within=pyo.PositiveReals)
    m.none = pyo.Constraint(expr=m.power["gas"] + m.size["coal"] <= 35)
    m.demand = 35
    m.power["gas"].fix(35)
    with pytest.raises(ModelError, match=r"domains of 'size\[coal\]'"):
        relax(m, "size[coal]")


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_limits_cap_any_component_and_a_part_wins(domain):
    m = plants(105)
    m.power.domain = domain
    assert changes(m, m.power) == pytest.approx({"power[coal]": 10})
    limits = {"power": 3, "power[gas]": inf}
    assert changes(m, m.power, limits=limits) == pytest.approx({"power[coal]": 3, "power[gas]": 7})
    found = changes(m, [m.serve, m.size], {"serve": 0.5}, limits={m.serve: 4, "size[coal]": 0})
    assert found == pytest.approx({"serve": -4, "size[gas]": 6})
    with pytest.raises(ModelError, match="may not move far enough: 'serve'"):
        relax(m, limits={"serve": 9})


def test_a_bound_and_its_param_may_both_move():
    m = plants(105)
    found = changes(m, ["power[coal]", "size[coal]"], {"power": 2}, limits={"size": 4})
    assert found == pytest.approx({"size[coal]": 4, "power[coal]": 6})


def test_bad_limits_and_products_of_params_are_refused():
    m = plants(105)
    for limits, message in [
        ({"serve": -1}, "limit of 'serve' must be a number of at least 0"),
        ({"size": 5}, "'size' has a limit but may not move"),
        (5, "`limits` must map"),
    ]:
        with pytest.raises(ModelError, match=message):
            relax(m, limits=limits)
    m.serve.set_value(sum(m.power.values()) == m.demand * m.start / 50)
    with pytest.raises(ModelError, match="multiplied by another Param that may move in 'serve'"):
        relax(m, [m.demand, m.start])
    assert changes(m, [m.demand, m.start], limits={"start": 0}) == pytest.approx({"demand": -10})


def test_a_repair_needs_no_bounded_objective():
    m = plants(105)
    m.windfall = pyo.Var()
    m.goal.expr += m.windfall
    assert changes(m, m.demand) == pytest.approx({"demand": -10})


def test_explain_says_that_there_is_an_optimum():
    why = explain(plants())
    assert why.empty
    assert "has an optimum" in str(why)
    assert "has an optimum" in why._repr_html_()
