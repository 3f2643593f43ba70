"""A Param that pandas has made the index of a table is not dropped."""

import io

import pandas as pd
import pyomo.environ as pyo
import pytest

from pyomo_surrogate import ModelError, solve_scenarios


def market():
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(["a", "b"], initialize=10, mutable=True)
    m.growth, m.year = pyo.Param(initialize=1, mutable=True), pyo.Param(initialize=2030)
    m.spare = pyo.Param(["a", "b"], default=0, mutable=True)
    m.x = pyo.Var(["a", "b"], bounds=lambda m, k: (m.growth * m.demand[k], None))
    m.rent = pyo.Var()
    m.rent.fix(0)
    m.cost = pyo.Objective(expr=sum(m.x.values()) + m.rent)
    return m


def csv(text, index_col=0):
    return pd.read_csv(io.StringIO(text), index_col=index_col)


def costs(scenarios):
    return solve_scenarios(market(), scenarios).summary["objective"].tolist()


@pytest.mark.parametrize("name", ["demand", "demand[a]", "demand[*]", "rent", "year", "spare[a]"])
def test_numbers_under_the_name_of_a_param(name):
    with pytest.raises(ModelError, match=r"labelled by .* would not set it"):
        costs(csv(f"{name},growth\n2,3\n"))


@pytest.mark.parametrize(
    "scenarios",
    [
        csv("case,demand,growth\nlow,2,3\n", [0, 1]),
        csv('demand,growth\n"2,5",3\n'),
        csv("demand,growth\n2,3\n")["growth"],
        csv("demand,demand[a]\n2,3\n"),
        csv("demand,scenario,growth\n2,low,3\n"),
        csv("demand,param,value\n2,growth,3\n", None),
        {"rent": pd.Series([1], [2]), "growth": csv("demand,growth\n2,3\n")},
    ],
    ids=["level", "text", "series", "partly set", "beside labels", "long", "dict"],
)
def test_in_every_shape(scenarios):
    with pytest.raises(ModelError, match="labelled by 'demand'"):
        costs(scenarios)


def test_what_loses_no_number_is_solved(caplog):
    table = csv("demand,growth\n2,3\n")
    assert costs(table.reset_index()) == [12]
    assert costs(table.reset_index().set_index("demand", drop=False)) == [12]
    assert costs(table.rename_axis("case")) == [60]
    assert costs(csv("demand,growth\nhigh,3\n")) == [60]
    assert not caplog.text
