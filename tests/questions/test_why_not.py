import math

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

import pyomo_surrogate as ps
from models import roster
from tests.questions.examples import Listed, bowl, solve, sources, values

OTHER = sources()


@pytest.mark.parametrize("seed", range(36))
def test_cost_and_changes_are_those_of_enumeration(seed):
    case = Listed(seed)
    case.hold(held := case.rng.permutation(case.within(0.1))[0])
    factors, least = case.rng.integers(1, 3, 5) * case.rng.choice((-1, 1), 5), seed % 12
    answer = ps.why_not(case.model, case.sum(factors) >= least)
    assert (values(case.model.x) == held).all()
    if not len(granting := case.plans[case.plans @ factors >= least]):
        assert (answer.status, answer.changes.empty) == ("infeasible", True)
        assert "wish" in answer.conflict.index
        return
    cost, distance = min((case.cost_of(each), np.abs(each - held).sum()) for each in granting)
    assert (answer.status, answer.conflict.empty) == ("optimal", True)
    assert answer.cost == pytest.approx(case.unit * (cost - case.cost_of(held)))
    assert answer.changes.query("kind == 'variable'")["change"].abs().sum() == distance


def test_a_small_cost_beside_a_large_objective():
    case = Listed(0)
    case.model.cost.expr += 1e6
    solve(case.model, rel_gap=0)
    wish = case.model.x[0] <= -1
    cost = case.costs[case.plans[:, 0] == -1].min() - case.costs.min()
    assert ps.why_not(case.model, wish).cost == cost


def test_an_lp_with_its_expressions_and_suffixes():
    solve(m := sources())
    duals, answer = dict(m.dual), ps.why_not(m, (30, m.make["wind"], None))
    expected = {"cost": 60, "clean": 30 / 71, "make[coal]": -30, "make[wind]": 30}
    assert answer.changes["change"].to_dict() == pytest.approx(expected)
    assert str(answer).startswith("The wish costs 60, and changes 2 variables.\n")
    assert dict(m.dual) == duals


def test_a_qp():
    solve(m := bowl())
    assert ps.why_not(m, m.x[0] + m.x[1] <= 3).cost == pytest.approx(8)


def test_a_wish_that_is_granted_already():
    solve(m := sources())
    answer = ps.why_not(m, m.make["coal"] >= 1)
    assert (answer.cost, len(answer.changes)) == (0, 0)
    assert str(answer) == "The plan already grants the wish."


@pytest.mark.parametrize(("least", "constant"), [(5e-8, 0), (5e-10, 1e10)])
def test_a_wish_in_tiny_units(least, constant):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 1e-6)), pyo.Var(bounds=(5, 9))
    m.cost = pyo.Objective(expr=1e9 * m.x + m.y + constant)
    solve(m)
    assert ps.why_not(m, m.x >= least).cost == pytest.approx(1e9 * least)


def test_a_plan_that_is_not_the_best():
    (m := sources()).make.set_values({"coal": 0, "gas": 0, "wind": 100})
    answer = ps.why_not(m, m.make["gas"] >= 10)
    assert answer.cost == pytest.approx(-190)
    assert "gains 190" in answer.message


def test_an_inactive_constraint_as_the_wish():
    m = sources()
    m.quota = pyo.Constraint(["gas", "wind"], rule=lambda m, k: m.make[k] >= 60)
    m.quota.deactivate()
    solve(m)
    assert {"quota[gas]", "quota[wind]", "demand"} <= set(ps.why_not(m, m.quota).conflict.index)
    assert ps.why_not(m, m.quota["gas"]).cost == pytest.approx(60)
    assert not m.quota.active


def test_the_conflict_is_one_near_the_wish():
    solve(m := roster.build(400))
    first, second = list(m.day)[:2]
    wish = m.works["nurse1", first, "night"] == 1, m.works["nurse1", second, "early"] == 1
    names = ["rest[nurse1,2030-01-08,night,early]", "wish[0]", "wish[1]"]
    assert ps.why_not(m, wish).conflict.index.tolist() == names


def test_a_model_that_has_become_infeasible():
    solve(m := sources())
    m.cap = pyo.Constraint(expr=sum(m.make.values()) <= 50)
    assert "even without the wish" in ps.why_not(m, m.make["gas"] <= 90).message


def test_a_limit_claims_nothing():
    solve(m := roster.build(400))
    answer = ps.why_not(m, next(v for v in m.works.values() if not v.value) == 1, time_limit=0)
    assert (answer.status, math.isnan(answer.cost)) == ("time_limit", True)
    assert "nor ruled out" in str(answer)


def test_a_kernel_model():
    m = pmo.block()
    m.x, m.y = pmo.variable(lb=0), pmo.variable(lb=0)
    m.need, m.cost = pmo.constraint(m.x + m.y >= 4), pmo.objective(m.x + 3 * m.y)
    solve(m)
    assert ps.why_not(m, m.y >= 1).cost == pytest.approx(2)


def test_names_stay_text_in_a_notebook():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["<b>"], bounds=(0, 1), initialize=0)
    m.cost = pyo.Objective(expr=m.x["<b>"])
    assert "x[&lt;b&gt;]" in ps.why_not(m, m.x["<b>"] >= 1)._repr_html_()


@pytest.mark.parametrize(
    ("wish", "words"),
    [
        (lambda m: m.make["gas"], "'wish' must be a linear constraint"),
        (lambda m: [m.make["gas"] >= 1, True], r"'wish\[1\]' must be .* not the bool"),
        (lambda m: "make[gas] >= 1", "not the str"),
        (lambda m: [], "empty"),
        (lambda m: m.make["gas"] > 1, "strict"),
        (lambda m: m.make["gas"] * m.make["coal"] <= 1, "Constraint 'wish'"),
        (lambda m: OTHER.make["gas"] >= 1, "not part of this model"),
    ],
)
def test_bad_wishes(wish, words):
    solve(m := sources())
    with pytest.raises(ps.ModelError, match=words):
        ps.why_not(m, wish(m))


def test_a_model_without_a_plan():
    with pytest.raises(ps.ModelError, match=r"no value: 'make\[coal\]'.*Solve the model first"):
        ps.why_not(m := sources(), m.make["gas"] >= 1)
