"""Files that pandas reads otherwise than they were meant get advice for their own cause."""

import io
import logging
from datetime import date

import openpyxl
import pandas as pd
import pytest

from pyomo_surrogate import ModelError
from tests.scenarios.test_table import csv, values

HEAD, LINES = "scenario,param,item,week,value\n", "low,need,oats,1,1\nhigh,fee,,,6\n"


def workbook(*sheets):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet() if number else book.active
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file


@pytest.mark.parametrize(
    "text",
    [
        'scenario,fee,"need[oats,1]"\nlow,1,2,\nhigh,3,4,\n',
        'fee,"need[oats,1]"\n1,2,\n3,4,\n',
        "scenario,fee\nlow,1,,\nhigh,3,,\n",
        HEAD + LINES.replace("\n", ",\n"),
    ],
)
@pytest.mark.filterwarnings("ignore::pandas.errors.ParserWarning")
def test_trailing_commas(text):
    with pytest.raises(ModelError, match=r"^The last column.*index_col=False"):
        values(csv(text))
    assert len(values(csv(text, index_col=False))) == 2


def test_trailing_commas_get_a_warning_where_blanks_are_kept(caplog):
    with caplog.at_level(logging.WARNING):
        values(csv('fee,"need[oats,1]"\n1,2,\n3,4,\n'), blanks="keep")
    assert "index_col=False" in caplog.text


@pytest.mark.parametrize(
    "cover",
    [
        [],
        [["Plan"]],
        [["Notes"], ["Prepared for the board"]],
        [["Plan, second draft"], [], ["Author", "Kim"], ["Date", date(2030, 1, 2)], ["Issue", 3]],
    ],
)
@pytest.mark.parametrize("reading", [{}, {"sheet_name": None}])
def test_a_cover_sheet(cover, reading):
    with pytest.raises(ModelError, match="sheet_name="):
        values(pd.read_excel(workbook(cover, [["fee"], [1]]), **reading))


def test_a_heading_that_names_nothing_is_shown_as_it_was_read():
    for text, shown in [
        ("fees\n1\n", "nearest is 'fee'"),
        ("a;fee\n1;2\n", "read as 'a;fee'.*sep="),
    ]:
        with pytest.raises(ModelError, match=shown):
            values(csv(text))


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NAME?", "#WERT!", "Err:502", "####"])
def test_an_error_cell(error):
    for table in (
        csv(f"fee\n1\n{error}\n"),
        csv(f"{HEAD}low,fee,,,{error}\n"),
        pd.read_excel(workbook([["scenario", "fee"], ["low", 1], ["high", error]])),
    ):
        with pytest.raises(ModelError, match="spreadsheet's error"):
            values(table)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (LINES + "Total,,,,7\n", "totals"),
        (LINES + ",Sum,,,7\n", "totals"),
        (LINES + ",,,,7\n", "totals"),
        (",,,no.,kg\n" + LINES, "units"),
        ("-,-,-,-,[t/h]\n" + LINES, "units"),
        (LINES + ",,,,as of May\n", "units or notes"),
    ],
)
def test_a_line_of_totals_or_units(text, kind):
    with pytest.raises(ModelError, match=rf"Line \d of the long table seems to hold {kind}"):
        values(csv(HEAD + text))


def test_totals_in_the_long_table_of_one_param():
    with pytest.raises(ModelError, match="seems to hold totals"):
        values({"need": csv("scenario,item,week,value\nlow,oats,1,1\nTotal,,,1\n")})


def test_a_scenario_may_be_called_total():
    assert values(csv(HEAD + "total,fee,,,6\n")) == {"total": [10, 10, 6]}


def test_labels_that_pandas_has_merged(caplog):
    text = HEAD + "1.1,need,oats,1,1\n1.10,fee,,,6\n"
    with caplog.at_level(logging.WARNING):
        assert values(csv(text, dtype={"scenario": str})) == {
            "1.1": [1, 10, 7],
            "1.10": [10, 10, 6],
        }
        assert list(values(csv(HEAD + "0.5,fee,,,1\n1.5,need,oats,1,6\n"))) == [0.5, 1.5]
        alike = "".join(f"{rate},need,oats,1,1\n{rate},fee,,,6\n" for rate in (0.5, 1.5))
        assert list(values(csv(HEAD + alike))) == [0.5, 1.5]
    assert not caplog.text
    with pytest.raises(ModelError, match=r"1\.1 and 1\.10 as one.*dtype=\{'scenario': str\}"):
        values(csv(text))
