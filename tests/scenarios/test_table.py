"""Scenarios in the shapes that people keep them in, and files as spreadsheets save them."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from pyomo_surrogate import ModelError, OptionError, solve_scenarios
from tests.reports.examples import regions

CASES = pd.Index(["low", "high"], name="case")


def shop():
    """Each variable takes the value of a Param."""
    m = pyo.ConcreteModel()
    m.item, m.week = pyo.Set(initialize=["oats", "müsli"]), pyo.RangeSet(1)
    m.need = pyo.Param(m.item, m.week, initialize=10, mutable=True)
    m.fee = pyo.Param(initialize=7, mutable=True)
    m.buy = pyo.Var(m.item, bounds=lambda m, item: (m.need[item, 1], None))
    m.pay = pyo.Var(bounds=(m.fee, None))
    m.cost = pyo.Objective(expr=sum(m.buy.values()) + m.pay)
    return m


def values(scenarios, **keywords):
    return solve_scenarios(shop(), scenarios, **keywords).variables.T.to_dict("list")


def csv(text, **keywords):
    return pd.read_csv(io.StringIO(text), **keywords)


def wide(columns, names=None):
    return pd.DataFrame(
        [[1, 2, 3], [4, 5, 6]], CASES, pd.MultiIndex.from_tuples(columns, names=names)
    )


LONG = """scenario,param,item,week,value
low,need,oats,1,1
low,need,müsli,1,2
low,fee,,,3
high,fee,,,6
high,need,müsli,1,5
high ,need,oats,1,4
"""
NEED = pd.DataFrame({("oats", 1): [1, 4], ("müsli", 1): [2, 5]}, CASES)
FEE = pd.Series([3, 6], CASES)


def with_one_index_column(spell):
    table = csv(LONG)
    keys = [spell(item) if isinstance(item, str) else None for item in table.pop("item")]
    return table.drop(columns="week").assign(index=keys)


@pytest.mark.parametrize(
    "scenarios",
    [
        wide([("need", "oats", 1), ("need", "müsli", 1), ("fee", "", "")]),
        wide([("need", 1, "oats"), ("need", 1, "müsli"), ("fee",)], [None, "week", "item"]),
        csv(
            ",need,need,fee\n,oats,müsli,\n,1,1,\nlow,1,2,3\nhigh,4,5,6",
            header=[0, 1, 2],
            index_col=0,
        ),
        csv(LONG),
        csv(LONG, index_col=0),
        csv(LONG, dtype=str),
        csv(csv(LONG).to_csv()),
        csv('scenario,"need[oats,1]","need[müsli,1]",fee\nlow,1,2,3\n,,,\nhigh,4,5,6'),
        {"need": NEED, "fee": FEE.to_frame("EUR").reset_index(names="Scenario")},
        csv(LONG, index_col=[0, 1, 2, 3])["value"],
        csv(LONG)[["value", "week", "item", "param", "scenario"]],
        csv(LONG.replace("scenario,param", "Case,Parameter ") + ",,,,\n"),
        with_one_index_column(lambda item: (item, 1)),
        with_one_index_column(lambda item: f"{item}, 1"),
        with_one_index_column(lambda item: str((item, 1))),
        {"need": NEED, "fee": FEE},
        {"need": NEED, "fee": FEE[::-1].to_frame("value")},
        {"need": csv(LONG).query("param == 'need'").drop(columns="param"), "fee": FEE},
        pd.DataFrame({"need": [row.to_dict() for _, row in NEED.iterrows()], "fee": FEE}, CASES),
        pd.DataFrame({"need": [[1, 2], np.array([4, 5])], "fee": FEE}, CASES),
        csv('c,"need[oats, 1]"," need[müsli,*] ",fee,\nlow,1,2,3,\n,,,,\nhigh,4,5,6,', index_col=0),
    ],
)
def test_every_shape_gives_the_same(scenarios):
    assert values(scenarios) == {"low": [1, 2, 3], "high": [4, 5, 6]}


def test_one_number_sets_a_whole_param_also_across_blocks():
    assert values(pd.DataFrame({"need": [2]})) == {0: [2, 2, 7]}
    m = regions()
    for scenarios in (pd.DataFrame({"area.load": [1]}), {"area.load": pd.Series([1])}):
        assert solve_scenarios(m, scenarios).summary["objective"][0] == 4
    scenarios = pd.DataFrame({("area.load", "north", 2): [1], "area[south].load": [2]})
    assert solve_scenarios(m, scenarios).summary["objective"][0] == 12 + 1 + 4


def test_a_star_in_a_long_table_stands_for_every_key():
    lines = "scenario,param,item,week,value\na,need,*,,1\nb,need,oats,*,2\nc,need,*,1,3"
    assert values(csv(lines)) == {"a": [1, 1, 7], "b": [2, 10, 7], "c": [3, 3, 7]}


def test_a_dict_may_have_the_params_themselves_as_keys():
    m = shop()
    assert solve_scenarios(m, {m.need: NEED}).summary["objective"].tolist() == [10, 16]


def test_params_with_the_names_of_a_long_tables_headings():
    m = shop()
    m.param, m.Value = pyo.Param(mutable=True), pyo.Param(mutable=True)
    m.pay.setlb(m.param * m.Value)
    assert solve_scenarios(m, pd.DataFrame({"param": [2], "Value": [3]})).variables["pay"][0] == 6


def test_what_is_left_out_or_blank_keeps_the_models_value():
    assert values(csv("scenario,param,value\na,fee,1\nb,need,2")) == {
        "a": [10, 10, 1],
        "b": [2, 2, 7],
    }
    for scenarios in (
        pd.DataFrame({"fee": [1, None]}),
        pd.DataFrame({"fee": ["1", " "]}),
        csv("scenario,param,value\n0,fee,1\n1,fee,"),
        {"fee": pd.Series([1]), "need": pd.Series([10, 10])},
    ):
        with pytest.raises(ModelError, match=r"'1' has no value in column 'fee'.*blanks='keep'"):
            values(scenarios)
        assert values(scenarios, blanks="keep") == {0: [10, 10, 1], 1: [10, 10, 7]}
    with pytest.raises(OptionError, match="'blanks' must be"):
        values(scenarios, blanks=True)


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["5", " 6.5 ", "−2", "1e3", ".5", "0.125"], [5, 6.5, -2, 1000, 0.5, 0.125]),
        (["6,5", "1.200", "1.200,5", "1,125"], [6.5, 1200, 1200.5, 1.125]),
        (["6.5", "1,200", "1.125"], [6.5, 1200, 1.125]),
        (["1\u00a0200", "1'200.5", "1,200,300"], [1200, 1200.5, 1_200_300]),
    ],
)
def test_numbers_as_text(texts, numbers):
    assert (
        solve_scenarios(shop(), pd.DataFrame({"fee": texts})).variables["pay"].tolist() == numbers
    )


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        (
            pd.DataFrame({"fee": ["5", "1,200"]}),
            "'1,200' in column 'fee'. It could mean 1200 or 1.2",
        ),
        (pd.DataFrame({"fee": ["6,5", "6.5", "1.200"]}), "could mean 1.2 or 1200"),
        *(
            (pd.DataFrame({"fee": ["5", text]}), f"Scenario '1' has the value '{text}'")
            for text in ("tbd", "5%", "12,34,5", "nan", "1_0", "-", "1.2.3")
        ),
        (csv("c;fee;need\na;6,5;1.200", sep=";", index_col=0), "column 'need'.*decimal=','"),
        (csv("case;fee\nlow;5", index_col=0), "no column.*read as 'case;fee'.*sep="),
        (csv("case;fee\nlow;5,5", index_col=0), "read as 'case;fee'"),
        (csv("case\tfee\nlow\t5"), r"read as 'case\\tfee'"),
        (csv("sep=;\ncase;fee\nlow;5", index_col=0), "read as 'sep=;'"),
        (csv("Plan 2030,,\ncase,fee,need\nlow,5,6", index_col=0), "skiprows"),
        (csv("Plan 2030\ncase,fee\nlow,5"), "skiprows"),
        (csv("case,fee\nlow,5"), "index_col="),
        (csv(",fee\n0,5"), "index_col="),
        (csv("case,fee,fee\nlow,5,6", index_col=0), "'fee', 'fee.1'"),
        (csv("case,need[oats,1]\nlow,5,", index_col=0), r"'need\[oats', '1\]'"),
        (pd.DataFrame({"need[müsli,1]".encode().decode("cp1252"): [1]}), "encoding"),
        (pd.DataFrame({"low": [1]}, ["fee"]), "transpose"),
        ({"need": NEED.T}, "transpose"),
        ({"need": pd.Series([1, 2], NEED.columns)}, "each row is a scenario"),
        (pd.DataFrame({"need": [[1, 2, 3]]}), "a list of 3 values, for 2 entries"),
        (pd.DataFrame({"need": [1], "need[oats,1]": [2]}), r"both set 'need\[oats,1\]'"),
        (csv("scenario,param,value\na,fee,1\na,fee,2"), "'a' has two lines for 'fee'"),
        (csv("scenario,param,value\na,fee,1\n,need,2"), "Line 1 .* blank in column 'scenario'"),
        (csv("scenario,param,value\nlow,fee,1\nLow,need,2"), "'low' and 'Low' look like one"),
        (csv("scenario,param,value,note\na,fee,1,sure"), r"0 dimensions.*\['note'\]"),
        (csv("case,fee,note\nlow,5,sure", index_col=0), "drop one of notes"),
        (pd.DataFrame({"need[oats,02/01/2030]": [1]}), r"nearest is 'need\[oats,1\]'"),
        (csv("scenario,param,item,value\na,need,,1"), "'a' has a line for 'need' with a blank"),
        (csv("index,param,value\n1,fee,1"), "which scenario"),
        (csv("param,value\nfee,1"), "which scenario"),
        (csv(LONG.replace("oats", "oat")), r"nearest is 'need\[oats,1\]'"),
        ({"fee": pd.Series([1, 2], ["a", "a"]), "need": FEE}, "cannot be matched"),
    ],
)
def test_a_table_that_could_be_misread_is_refused_with_its_cause(scenarios, message):
    with pytest.raises(ModelError, match=message):
        values(scenarios)


@pytest.mark.parametrize("name", ["tax[b]", "duty[2030-01-02]", "unset", "duty[", "duty[3]"])
def test_no_column_adds_an_entry_to_the_model(name, caplog):
    m = shop()
    m.tax = pyo.Param(pyo.Any, initialize={"a": 1}, default=0, mutable=True)
    m.duty, m.unset = (
        pyo.Param([date(2030, 1, 2)], default=0, mutable=True),
        pyo.Param(mutable=True),
    )
    if name in ("duty[", "duty[3]"):
        with pytest.raises(ModelError, match="names no mutable Param"):
            solve_scenarios(m, pd.DataFrame({name: [5]}))
    else:
        solve_scenarios(m, pd.DataFrame({name: [5]}))
        assert "change nothing" in caplog.text
    assert [list(each.sparse_keys()) for each in (m.tax, m.duty, m.unset)] == [["a"], [], []]


def test_references_and_component_uids_name_params_too():
    m = regions()
    m.loads = pyo.Reference(m.area[:].load[:])
    m.areas = pyo.Reference(m.area[:])
    m.rigid = pyo.Param([1], initialize=1)
    m.alias = pyo.Reference(m.rigid, ctype=pyo.Param)
    with pytest.raises(ModelError, match="immutable"):
        solve_scenarios(m, pd.DataFrame({"alias[1]": [1]}))
    uid = pyo.ComponentUID(m.area["north"].load[1])
    for name in ("loads[north,1]", "areas[north].load[1]", uid.get_repr(1), uid.get_repr(2)):
        assert solve_scenarios(m, pd.DataFrame({name: [1]})).summary["objective"][0] == 37
