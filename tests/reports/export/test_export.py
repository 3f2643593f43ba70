import re
import sys
import zipfile
from datetime import datetime
from functools import partial
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pyomo.environ as pyo
import pytest

from pyomo_surrogate import SurrogateError, report
from pyomo_surrogate.reports.export import workbook
from pyomo_surrogate.reports.export.files import Names
from tests.reports.examples import indexed_by, regions, solved_report, wyndor

FORMULAS = ["=1+1", "@a", "+1", "-x", " =2", "\t=3"]
TEXTS = ['Zürich, "Ost"', "{=1}", "a;=1", "two\nlines", "http://a.example", "007", "<r>&</r>"]


def test_text_stays_text_in_a_workbook(tmp_path):
    model = indexed_by(FORMULAS + TEXTS)
    model.add_component("=cmd", pyo.Var())
    solved_report(model).to_excel(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["summary", "variables", "constraints", "x", "cap"]
    assert [cell.value for cell in book["x"]["A"]] == ["item", *FORMULAS, *TEXTS]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]


def test_text_is_never_a_formula_in_csv(tmp_path):
    solved_report(indexed_by(FORMULAS + TEXTS)).to_csv(tmp_path / "new" / "folder")
    table = pd.read_csv(tmp_path / "new" / "folder" / "x.csv")
    assert table["item"].tolist() == ["'" + text for text in FORMULAS] + TEXTS


def test_numbers_come_back_as_they_were(tmp_path):
    model = wyndor(pyo.minimize)
    model.unused = pyo.Var()
    found = solved_report(model)
    found.to_csv(tmp_path)
    found.to_excel(tmp_path / "plan.xlsx")
    for name in ("variables", "constraints"):
        for read in (
            pd.read_csv(tmp_path / f"{name}.csv", index_col="name"),
            pd.read_excel(tmp_path / "plan.xlsx", name, index_col="name"),
        ):
            pd.testing.assert_frame_equal(read, getattr(found, name), check_dtype=False)


def test_keys_that_a_cell_would_alter_are_written_as_text(tmp_path):
    noon, zoned = datetime(2030, 1, 2, 12), pd.Timestamp("2030-01-02", tz="UTC")
    report(indexed_by([7, 10**17 + 1, noon, zoned])).to_excel(tmp_path / "plan.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "plan.xlsx")["x"]["A"][1:]
    assert [cell.value for cell in cells] == [7, "100000000000000001", noon, str(zoned)]


def test_long_clashing_and_unfit_names_each_get_a_table(tmp_path):
    model = pyo.ConcreteModel()
    names = [
        "a" * 300,
        "a" * 301,
        "Flow",
        "flow",
        "Summary",
        "History",
        "con",
        "../up",
        "x/y",
        "x:y",
    ]
    for position, name in enumerate(names):
        model.add_component(name, pyo.Var([1], initialize=position))
    report(model).to_excel(tmp_path / "plan.xlsx")
    sheets = list(pd.read_excel(tmp_path / "plan.xlsx", None).values())
    assert [sheet["value"].item() for sheet in sheets[3:]] == list(range(len(names)))
    report(model).to_csv(tmp_path / "tables")
    assert len({path.name.lower() for path in (tmp_path / "tables").iterdir()}) == len(names) + 3
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plan.xlsx", "tables"]


def test_a_long_table_goes_on_in_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 4)
    report(indexed_by(range(7))).to_excel(tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", ["x", "x (2)", "x (3)"])
    assert [sheet["item"].tolist() for sheet in sheets.values()] == [[0, 1, 2], [3, 4, 5], [6]]


def test_a_failed_export_leaves_the_old_file(tmp_path):
    path = tmp_path / "plan.xlsx"
    path.write_text("old")
    with pytest.raises(SurrogateError, match="Use to_csv"):
        report(indexed_by(["x" * 40_000])).to_excel(path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_wrong_suffix_or_a_missing_extra_is_explained(tmp_path, monkeypatch):
    with pytest.raises(SurrogateError, match=r"only as \.xlsx"):
        report(wyndor()).to_excel(tmp_path / "plan.xls")
    monkeypatch.setitem(sys.modules, "xlsxwriter", None)
    with pytest.raises(SurrogateError, match=r"pyomo-surrogate\[excel\]"):
        report(wyndor()).to_excel(tmp_path / "plan.xlsx")


@pytest.mark.parametrize("engine", ["xlsxwriter", "openpyxl"])
def test_a_writer_keeps_its_own_sheets(engine, tmp_path):
    noon = datetime(2030, 1, 2, 12)
    keys = [*FORMULAS, *TEXTS, "#N/A", noon]
    with pd.ExcelWriter(tmp_path / "plan.xlsx", engine=engine) as writer:
        pd.DataFrame({"mine": [1]}).to_excel(writer, sheet_name="Summary")
        solved_report(indexed_by(keys)).to_excel(writer)
        pd.DataFrame({"mine": [2]}).to_excel(writer, sheet_name="notes")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    ours = ["summary (2)", "variables", "constraints", "x", "cap"]
    assert book.sheetnames == ["Summary", *ours, "notes"]
    assert (book["Summary"]["B2"].value, book["notes"]["B2"].value) == (1, 2)
    assert [cell.value for cell in book["x"]["A"]] == ["item", *keys]
    assert {cell.data_type for cell in book["x"]["A"]} == {"s", "d"}
    assert (book["x"]["C2"].value, book["x"]["C2"].alignment.horizontal) == ("-inf", "right")


def test_a_writer_that_appends_keeps_the_files_sheets(tmp_path):
    pd.DataFrame({"mine": [1]}).to_excel(tmp_path / "plan.xlsx", sheet_name="inputs")
    with pd.ExcelWriter(tmp_path / "plan.xlsx", mode="a", engine="openpyxl") as writer:
        solved_report(wyndor()).to_excel(writer)
    sheets = pd.read_excel(tmp_path / "plan.xlsx", None)
    assert list(sheets) == ["inputs", "summary", "variables", "constraints"]
    assert sheets["variables"]["value"].tolist() == [2, 6]
    with pd.ExcelFile(tmp_path / "plan.xlsx") as file, pytest.raises(SurrogateError, match="path"):
        solved_report(wyndor()).to_excel(file)


def test_blocks_share_a_table(tmp_path):
    found = solved_report(regions())
    found.to_excel(tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", None)
    assert list(sheets)[3:] == [
        *("area.unit.output", "area.balance", "expressions", "area.unit.fuel"),
        "area.unit.output grid",
    ]
    assert list(sheets["area.unit.output"])[:4] == ["region", "number", "hour", "value"]
    assert sheets["area.unit.fuel"]["value"].tolist() == [16, 8, 16, 8, 0]


def test_a_shortened_name_still_tells_its_component(tmp_path):
    model = pyo.ConcreteModel()
    model.distribution_centres_in_the_north = pyo.Block([1])
    model.distribution_centres_in_the_north[1].stock = pyo.Var()
    report(model).to_excel(tmp_path / "plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["stock"]
    assert sheet["A1"].comment.text == "distribution_centres_in_the_north.stock"


def test_names_are_cut_as_excel_counts():
    names, rare = Names(31), "\U00020bb7"
    assert names.claim("a" * 30 + rare) == "a" * 30
    assert [names.claim(rare * 20) for _ in range(2)] == [rare * 15, rare * 13 + " (2)"]


@pytest.mark.parametrize("engine", ["xlsxwriter", "openpyxl"])
def test_excel_reads_back_any_text(engine, tmp_path):
    texts = ["_x0041_", "a_x005F_b", "a\r\nb", "c\r", " d\n", "e\uffff\ufffe", "\x01"]
    if engine == "openpyxl":
        # XlsxWriter does its own escaping, and misses those that overlap.
        texts += ["_x0041_x0042_", "_x0041\r"]
    model = indexed_by(texts)
    model.add_component("y\uffff", pyo.Var([1]))
    with pd.ExcelWriter(tmp_path / "plan.xlsx", engine=engine) as writer:
        report(model).to_excel(writer)
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as book:
        parts = [ElementTree.fromstring(book.read(n)) for n in book.namelist() if ".xml" in n]
    # As the file format has it, and unlike openpyxl's reader.
    decoded = partial(re.sub, "_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)))
    read = {
        "".join(map(decoded, cell.itertext()))
        for part in parts
        for cell in (*part.iterfind(".//{*}si"), *part.iterfind(".//{*}is"))
    }
    assert set(texts) - read == set()
