import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import pyomo_surrogate as ps
from models import roster
from tests.questions.examples import Listed, bowl, solve, sources, values


@pytest.mark.parametrize("seed", range(24))
def test_each_plan_is_the_farthest_of_enumeration(seed):
    case, share = Listed(seed), (0, 0.13)[seed // 6 % 2]
    chosen = [0, 1, 2, 3, 4] if seed % 4 else [1, 3]
    found = ps.alternatives(case.model, [case.model.x[j] for j in chosen], count=4, within=share)
    plans, allowed = found.variables.to_numpy(), case.within(share)
    assert len(plans) == min(4, len(np.unique(allowed[:, chosen], axis=0)))
    assert set(found.summary["status"]) == {"optimal"}
    objectives = case.sign * case.unit * case.cost_of(plans)
    assert found.summary["objective"].tolist() == pytest.approx(objectives)
    assert case.cost_of(plans[0]) == case.costs.min()
    for k in range(1, len(plans)):
        distances = np.abs(allowed[:, None] - plans[:k])[:, :, chosen].sum(axis=2).min(axis=1)
        own = distances[allowed.tolist().index(plans[k].tolist())]
        assert own == distances.max() == found.summary["distance"][k]
    assert all(each.value is None for each in case.model.x.values())


def test_an_lp_with_its_tables(tmp_path):
    found = ps.alternatives(m := sources(), within=0.05)
    assert found.variables.to_numpy()[:2] == pytest.approx(np.array([[100, 0, 0], [50, 50, 0]]))
    assert found.summary["distance"][2] >= 50
    make = found.table(m.make)["value"].unstack()
    assert found.expressions["clean"].tolist() == pytest.approx(make.wind / (1 + make.coal))
    found.to_excel(tmp_path / "plans.xlsx")
    assert pd.read_excel(tmp_path / "plans.xlsx")["plan"].tolist() == [0, 1, 2]
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(found)).table("make"), found.table("make")
    )


def test_a_qp_reaches_the_rim():
    found = ps.alternatives(bowl(), count=2, within=0.04)
    assert found.summary.loc[1, ["objective", "distance"]].tolist() == pytest.approx([104, 8**0.5])
    assert found.summary["status"].tolist() == ["optimal", "feasible"]


def test_loading_clears_the_prices_of_another_plan():
    solve(m := sources())
    found = ps.alternatives(m, within=0.05)
    found.load(1)
    assert values(m.make) == pytest.approx([50, 50, 0])
    assert not m.dual
    with pytest.raises(ps.SurrogateError, match=r"The plans are \[0, 1, 2\]"):
        found.load(-1)


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
def test_plans_on_a_line_along_which_a_sum_is_constant(domain):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], within=domain)
    m.total, m.least = (
        pyo.Constraint(expr=m.x[0] + m.x[1] == 20),
        pyo.Constraint(expr=(4, m.x[0], 12)),
    )
    m.cost = pyo.Objective(expr=1000 + m.x[0])
    found = ps.alternatives(m, count=4).variables["x[0]"].tolist()
    assert (found[:3], abs(found[3] - 8)) == (pytest.approx([4, 12, 8]), pytest.approx(2))


def test_a_large_variable_hides_no_move_of_the_others():
    m = sources()
    m.budget = pyo.Var()
    m.set = pyo.Constraint(expr=m.budget == 5e9)
    assert len(ps.alternatives(m, within=0.05).summary) == 3


def test_a_single_optimum_has_no_alternative():
    assert len(ps.alternatives(sources(), within=0).summary) == 1


def test_rosters_are_good_and_far_apart():
    found = ps.alternatives(m := roster.build(800), m.works)
    assert (found.summary["objective"] <= 1.01 * found.summary["objective"][0]).all()
    assert (found.summary["distance"][1:] > 20).all()
    found.load(2)
    assert "violated" not in str(ps.report(m))
    assert m.dislike() == found.summary["objective"][2]


def test_variables_that_can_move_for_ever():
    m = sources()
    m.spare = pyo.Var(bounds=(0, None))
    m.reserve = pyo.Constraint(expr=m.spare >= m.make["wind"])
    with pytest.raises(ps.ModelError, match="'spare'"):
        ps.alternatives(m)
    assert len(ps.alternatives(m, m.make).summary) == 3


def test_no_plan():
    m = sources()
    m.cap = pyo.Constraint(expr=sum(m.make.values()) <= 50)
    with pytest.raises(ps.SurrogateError, match=r"needs a plan.*explain"):
        ps.alternatives(m)


@pytest.mark.parametrize(
    "keywords",
    [{"count": 0}, {"count": 2.5}, {"within": -1}, {"options": {"within": 1}}, {"cont": 2}],
)
def test_bad_arguments(keywords):
    with pytest.raises(ps.OptionError):
        ps.alternatives(sources(), **keywords)


def test_bad_components():
    (m := sources()).make["gas"].fix(0)
    with pytest.raises(ps.ModelError, match="no variable named 'demand'"):
        ps.alternatives(m, m.demand)
    with pytest.raises(ps.ModelError, match="can differ"):
        ps.alternatives(m, m.make["gas"])
