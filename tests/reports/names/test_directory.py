"""Every function reads a name in the same way."""

from datetime import date

import pandas as pd
import pyomo.environ as pyo
import pytest

from pyomo_surrogate import ModelError, relax, sensitivity, solve_scenarios
from tests.reports.examples import kernel_model, regions, solved_report

KEYS = [
    *("oats", "oats ", "1", 1, 2.5, "a,b", "it's", "Köln (Süd)", "x[0]", "*", "|x", "007"),
    *(date(2030, 1, 2), pd.Timestamp("2030-01-03")),
]


def shop():
    """The k-th key needs k + 1, at a price of k + 1."""
    m = pyo.ConcreteModel()
    m.item = pyo.Set(initialize=KEYS)
    m.need = pyo.Param(m.item, [0], initialize=lambda m, i, _: m.item.ord(i), mutable=True)
    m.buy = pyo.Var(m.item, bounds=(0, None))
    m.cover = pyo.Constraint(m.item, [0], rule=lambda m, i, t: m.buy[i] >= m.need[i, t])
    m.cost = pyo.Objective(expr=sum(m.item.ord(i) * m.buy[i] for i in m.item))
    return m


EXACT = [(row.name.removeprefix("cover"), k) for k, row in enumerate(shop().cover.values())]
TYPED = [
    *(("[oats, 0]", 0), (" [ oats,0 ] ", 0), ("['oats ', 0.0]", 1), ('["1", 0]', 2)),
    *(("[1, 0]", 3), ("[(2.50, 0)]", 4), ("[('a,b', 0)]", 5), ("[it's, 0]", 6)),
    *(("[Ko\u0308ln (Süd), 0]", 7), ("['x[0]', 0]", 8), ("['*', 0]", 9), ("[7, 0]", 11)),
    *(("[2030-01-02, 0]", 12), ("[2030-01-03,0]", 13)),
]


@pytest.mark.parametrize(("index", "place"), EXACT + TYPED)
def test_a_name_means_the_same_everywhere(index, place):
    m, name = shop(), "cover" + index
    meant = m.cover[KEYS[place], 0].name
    assert list(solved_report(m).table(name).index) == [meant]
    assert list(sensitivity(m, name).index) == [meant]
    found = solve_scenarios(m, pd.DataFrame({"need" + index: [99]}), constraints=name)
    assert list(found.duals) == [meant]
    assert found.variables.iloc[0].argmax() == place
    m.buy[KEYS[place]].setub(0)
    assert list(relax(m, name).index) == [meant]


def test_a_name_that_could_mean_two_entries_is_refused():
    with pytest.raises(ModelError, match=r"could mean 'cover\[oats,0\]' or 'cover\[oats ,0\]'"):
        solved_report(shop()).table("cover[' oats', 0]")


def test_a_wrong_name_gets_the_nearest():
    with pytest.raises(ModelError, match=r"nearest is 'area\[north\].balance\[1\]'"):
        sensitivity(regions(), "area[nort].balance[1]")


def test_a_slice_may_be_empty_but_not_mistyped():
    m = regions()
    assert sensitivity(m, shop().cover["rye", :]).empty
    with pytest.raises(ModelError, match=r"leads to nothing.*typo"):
        sensitivity(m, m.area[:].typo)


def test_names_may_start_at_the_block_that_stands_for_the_model():
    area = regions().area["north"]
    area.cost = pyo.Objective(expr=sum(area.unit[:].fuel))
    found = solve_scenarios(area, pd.DataFrame({"load[1]": [4]}), constraints="balance")
    assert found.table("balance")["dual"].tolist() == [1, 2]
    assert list(sensitivity(area, "balance[ 2 ]").index) == ["area[north].balance[2]"]


def test_the_blocks_of_a_kernel_model():
    table = solved_report(kernel_model()).table("units.x")
    assert table["value"].to_dict() == {(0, "a", 1): 1, (0, "b", 2): 2}
