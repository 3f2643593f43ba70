"""Starts from a basis table, and from the basis behind the model's values."""

from io import BytesIO, StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from models import dispatch
from pyomo_surrogate import OptionError, report
from pyomo_surrogate.model.naming import names_of

FACTORIES = [pyo.SolverFactory, SolverFactory]
WRITTEN_BY_0_2_0 = Path(__file__).parents[1] / "stored" / "basis-0.2.0.csv"


def stock(first=0, days=6):
    m = pyo.ConcreteModel()
    m.good, m.day = pyo.Set(initialize=["thé", "a, b"]), pyo.RangeSet(first, first + days - 1)
    m.buy, m.keep = (pyo.Var(m.good, m.day, bounds=(0, most)) for most in (100, 150))
    m.idle = pyo.Var()

    @m.Constraint(m.good, m.day)
    def flow(m, g, t):
        return (
            m.buy[g, t] + (m.keep[g, t - 1] if t > first else 0) - m.keep[g, t] == 20 + 7 * t % 31
        )

    m.cost = pyo.Objective(
        expr=sum((9 + 5 * t % 7) * m.buy[g, t] + 0.7 * m.keep[g, t] for g, t in m.buy)
    )
    return m


def solved(model, solver=None, **options):
    return report(model, (solver or pyo.SolverFactory("surrogate")).solve(model, **options))


def effort(*arguments, **options):
    return solved(*arguments, **options).summary[["method", "steps"]].tolist()


@pytest.mark.parametrize("factory", FACTORIES)
def test_the_table_that_release_0_2_0_wrote(factory):
    table, m = pd.read_csv(WRITTEN_BY_0_2_0, index_col=0), stock()
    results = factory("surrogate").solve(m, warmstart=table)
    assert report(m, results).summary[["method", "steps"]].tolist() == ["pivot", 0]
    assert report(m, results).basis.index.equals(table.index)


def through_excel(table):
    table.to_excel(file := BytesIO())
    return pd.read_excel(file)


@pytest.mark.parametrize(
    "changed",
    [
        through_excel,
        lambda table: table.reset_index().set_index("status"),
        lambda table: table["status"],
        lambda table: table.astype("category").iloc[::-1, ::-1],
        lambda table: pd.read_csv(StringIO(table.reset_index().to_csv() + ",,,,\n,Total,,,\n")),
        lambda table: pd.read_csv(StringIO(table.rename_axis(None).to_csv())),
        lambda table: table.map(lambda cell: f" {cell.title()}").rename(columns=str.upper),
        lambda table: table.rename(index=lambda name: name.replace("é", "e\u0301") + "\xa0"),
    ],
)
def test_a_table_that_has_been_through_a_spreadsheet(changed):
    assert effort(stock(), warmstart=changed(solved(stock()).basis)) == ["pivot", 0]


@pytest.mark.parametrize("factory", FACTORIES)
def test_what_is_no_basis_is_refused_and_the_last_one_kept(factory):
    m, solver = stock(), factory("surrogate")
    first = solved(m, solver)
    table = first.basis
    for given, message in [
        (first.variables, "no column 'status'"),
        (pd.read_csv(StringIO(table.to_csv(sep=";")), sep="|"), "check sep="),
        (table.reset_index(drop=True), "index_col=0"),
        (table.head(0), "solution='vertex'"),
        (table.replace("lower", "low"), r"\]\"? ?'? has the status 'low'"),
        (table.rename(index="other.{}".format), r"No name .* has .other\.buy"),
        ("basis.csv", "as pandas has read it"),
        (np.zeros(3), "not a ndarray"),
    ]:
        with pytest.raises(OptionError, match=message):
            solver.solve(m, warmstart=given)
    assert effort(m, solver) == ["pivot", 0]


@pytest.mark.parametrize("seed", range(8))
def test_any_statuses_give_the_optimum(seed):
    cold = solved(m := dispatch.build(100))
    words = np.random.default_rng(seed).permutation(
        ["basic", "lower", "upper", "between", "unused"]
    )
    statuses = np.random.default_rng(seed).choice(words[: 1 + seed % 5], len(cold.basis))
    warm = solved(m, warmstart=cold.basis.assign(status=statuses))
    assert warm.summary["objective"] == pytest.approx(cold.summary["objective"])


def test_a_horizon_that_has_moved_on_takes_few_pivots():
    yesterday, today = (dispatch.build(12000, hours=range(k, k + 72)) for k in (0, 24))
    warm, cold = solved(today, warmstart=solved(yesterday).basis).summary, solved(today).summary
    assert warm["objective"] == pytest.approx(cold["objective"])
    assert warm["method"] == "pivot"
    # Pivots alone would need about one for each new row.
    assert warm["steps"] < 0.3 * cold["constraints"] / 3


def test_a_model_with_integers_takes_a_table_too():
    m = stock()
    m.buy.domain = pyo.Integers
    first = solved(m)
    assert solved(m, warmstart=first.basis).summary["objective"] == first.summary["objective"]
    assert solved(stock(), warmstart=first.basis).summary["status"] == "optimal"


@pytest.mark.parametrize("factory", FACTORIES)
def test_true_keeps_the_basis_only_while_the_values_are_its_own(factory):
    m, solver = stock(), factory("surrogate")
    solver.solve(m)
    m.buy["thé", 2].fix(30)
    m.extra = pyo.Var(bounds=(0, 1))
    m.cost.expr += m.extra
    assert effort(m, solver, warmstart=True)[0] == "pivot"
    m.keep["thé", 1].value += 1
    assert effort(m, solver, warmstart=True)[0] != "pivot"


def test_names_are_pyomo_s():
    m, kernel = stock(), pmo.block()
    m.part = pyo.Block([1, "x y"], rule=lambda block, _: block.add_component("v", pyo.Var([2.5])))
    kernel.x = pmo.variable_dict({"a": pmo.variable()})
    members = [*m.component_data_objects((pyo.Var, pyo.Constraint)), kernel.x["a"]][::-1]
    assert names_of(members) == [each.name for each in members]
