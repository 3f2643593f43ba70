from datetime import date

import pandas as pd
import pyomo.environ as pyo
import pytest

from models import dispatch, transport
from pyomo_surrogate import ModelError, report
from tests.reports.examples import indexed_by, regions, solved_report, wyndor


def test_an_unused_entry_keeps_its_row():
    model = pyo.ConcreteModel()
    model.plant, model.hour = pyo.Set(initialize=["east", "west"]), pyo.RangeSet(3)
    model.x = pyo.Var(model.plant, model.hour, bounds=lambda _, plant, hour: (hour, None))
    model.cost = pyo.Objective(expr=sum(list(model.x.values())[:5]))
    table = solved_report(model).table(model.x)
    assert table.index.names == ["plant", "hour"]
    assert table.index.levels[1].dtype == "int64"
    assert len(table) == 6
    assert table["value"].unstack().fillna(-1).to_numpy().tolist() == [[1, 2, 3], [1, 2, -1]]


def test_levels_are_named_after_the_sets():
    shipping, grid = transport.build(20), dispatch.build(40)
    grid.pair, grid.bare = pyo.Var(grid.bus, grid.bus), pyo.Var([1], [2])
    assert report(shipping).table(shipping.ship).index.names == ["plant", "market"]
    found = report(grid)
    assert found.table(grid.flow).index.names == ["line_1", "line_2", "hour"]
    assert found.table(grid.pair).index.names == ["bus", "bus_2"]
    assert found.table(grid.bare).index.names == ["index", "index_2"]


@pytest.mark.parametrize(
    "keys",
    [[1, 2.5], [1, "1"], ["01", "2"], [date(2030, 1, 2)], [pd.Timestamp("2030-01-02", tz="UTC")]],
)
def test_keys_keep_their_types(keys):
    index = report(indexed_by(keys)).table("x").index
    assert index.name == "item"
    assert [(type(key), key) for key in index] == [(type(key), key) for key in keys]


def test_keys_of_unequal_length_stay_whole():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(pyo.Any, dense=False)
    model.x[1], model.x[1, 2] = 5, 6
    assert report(model).table(model.x)["value"].to_dict() == {1: 5, (1, 2): 6}


def test_a_slice_gathers_across_blocks():
    model = pyo.ConcreteModel()
    model.site = pyo.Set(initialize=["a", "b"])
    model.unit = pyo.Block(model.site)
    for output, block in enumerate(model.unit.values()):
        block.output = pyo.Var(initialize=output)
    table = report(model).table(model.unit[:].output)
    assert table.index.name == "site"
    assert table["value"].to_dict() == {"a": 0, "b": 1}


def test_single_members_and_components_without_active_rows():
    model = indexed_by([1, 2])
    model.cap[1].deactivate()
    model.none = pyo.Constraint(model.item, model.item, rule=lambda *_: pyo.Constraint.Skip)
    found = report(model)
    assert list(found.table(model.cap).index) == [2]
    assert list(found.table(model.x[2]).index) == ["x[2]"]
    assert found.table(model.none).index.names == ["item", "item_2"]


def test_editing_a_table_changes_no_other():
    found = solved_report(indexed_by([1, 2]))
    found.variables["value"] = 5
    table = found.table("x")
    table["value"] = 7
    assert found.table("x")["value"].to_dict() == {1: 1, 2: 1}


def test_what_is_not_in_the_report_is_refused_by_name():
    model = wyndor()
    found = report(model)
    with pytest.raises(ModelError, match="'hours' is neither a variable nor a constraint"):
        found.table(model.hours)
    with pytest.raises(ModelError, match="'x' belongs to another model"):
        found.table(wyndor().x)
    with pytest.raises(ModelError, match="needs a variable or a constraint"):
        found.table(3)
    model.later = pyo.Var()
    with pytest.raises(ModelError, match="'later' is not in this report"):
        found.table(model.later)


@pytest.mark.parametrize(
    "given",
    [
        lambda m: m.area[:].unit[:].output[:],
        lambda m: m.area[:].unit[:].output,
        lambda m: m.area[...].unit[...].output[...],
        lambda m: pyo.Reference(m.area[:].unit[:].output[:]),
        lambda m: m.everything[:, :, :],
        lambda m: "everything",
        lambda m: "area.unit.output",
        lambda m: "area[:].unit[*].output[**]",
    ],
)
def test_nested_blocks_make_one_table(given):
    model = regions()
    model.everything = pyo.Reference(model.area[:].unit[:].output[:])
    table = solved_report(model).table(given(model))
    assert table.index.names == ["region", "number", "hour"]
    assert table["value"].xs(2, level="hour").to_dict() == {
        **{("north", 1): 8, ("north", 2): 2},
        **{("south", 1): 8, ("south", 2): 2, ("south", 3): 0},
    }


def test_a_slice_has_levels_for_its_wildcards_alone():
    model = regions()
    found = solved_report(model)
    for given in (model.area[:].unit[:].output[2], "area.unit.output[2]"):
        assert found.table(given).index.names == ["region", "number"]
    for given in (model.area[:].unit[3].output, "area[*].unit[3].output"):
        assert list(found.table(given).index) == [("south", 1), ("south", 2)]
    assert found.table(model.area[:].balance)["dual"].tolist() == [2] * 4
    for given in (model.area[:].typo, model.area[:].unit[9].output):
        with pytest.raises(ModelError, match="not in this report"):
            found.table(given)
