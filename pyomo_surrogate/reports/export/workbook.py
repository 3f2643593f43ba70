"""Write tables to a workbook of their own, or into the caller's pandas ExcelWriter."""

import math
import re
from datetime import date
from itertools import islice
from numbers import Real
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.errors import SurrogateError
from pyomo_surrogate.reports.export.files import Names, Tables, header_of, rows_of
from pyomo_surrogate.reports.export.replace import replacing

# Excel's own limits.
SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
SHEET_NAME_LENGTH = 31
CELL_LENGTH = 32_767
LARGEST_EXACT_INTEGER = 10**15 - 1
FIRST_YEAR = 1901
WIDEST_COLUMN = 50
# As many characters as Excel shows of a number by default.
NUMBER_WIDTH = 11

STYLES: dict[str, dict[str, Any]] = {
    "left": {},
    "right": {"align": "right"},
    "day": {"num_format": "yyyy-mm-dd"},
    "moment": {"num_format": "yyyy-mm-dd hh:mm:ss"},
}
STYLES |= {f"{name} heading": style | {"bold": True} for name, style in STYLES.items()}
# What XML cannot hold or would alter, and an underscore that would begin an escape.
_UNFIT = r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]"
_TO_ESCAPE = re.compile(rf"{_UNFIT}|_(?=x[0-9A-Fa-f]{{4}}(?:_|{_UNFIT}))")


def write_workbook(tables: Tables, target: Any) -> None:
    if isinstance(target, pd.ExcelWriter):
        if target.engine not in _WRITERS:
            raise SurrogateError(
                f"to_excel cannot write with the engine '{target.engine}'. "
                "Use 'xlsxwriter' or 'openpyxl'."
            )
        _write_tables(tables, _WRITERS[target.engine](target.book), list(target.sheets))
        return
    if isinstance(target, pd.ExcelFile) or not isinstance(target, str | PathLike):
        raise SurrogateError(
            f"to_excel needs a path or a pandas ExcelWriter, not a {type(target).__name__}."
        )
    try:
        import xlsxwriter
    except ImportError as error:
        raise SurrogateError(
            "to_excel needs XlsxWriter: pip install 'pyomo-surrogate[excel]', or use to_csv."
        ) from error
    path = Path(target).expanduser()
    if path.suffix.lower() != ".xlsx":
        raise SurrogateError(f"Excel opens this format only as .xlsx; rename '{path.name}'.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft, TemporaryDirectory(dir=draft.parent) as scratch:
        settings = {"constant_memory": True, "use_zip64": True, "tmpdir": scratch}
        with xlsxwriter.Workbook(draft, settings) as book:
            _write_tables(tables, _XlsxWriter(book), [])


def _write_tables(tables: Tables, writer: Any, taken: list[str]) -> None:
    """A table that is too long or too wide for one sheet goes on in further ones."""
    names = Names(SHEET_NAME_LENGTH, taken)
    for title, whole in tables:
        levels = whole.index.nlevels
        room = SHEET_COLUMNS - levels
        for first in range(0, max(whole.shape[1], 1), room):
            table = whole.iloc[:, first : first + room]
            header, rows = header_of(table), rows_of(table)
            samples = list(zip(header, *rows_of(table.head(100)), strict=True))
            widths = [min(max(map(_width, cells)) + 2, WIDEST_COLUMN) for cells in samples]
            for _ in range(0, max(len(table), 1), SHEET_ROWS - 1):
                name = names.claim(title)
                writer.start(name, levels, widths, note=None if name == title else title)
                for column, (text, *cells) in enumerate(samples):
                    is_text = {type(cell) for cell in cells if pd.notna(cell) is True} == {str}
                    # A grid's headings are keys, which stay numbers and dates.
                    key = text if column < levels else table.columns[column - levels]
                    value, style = _fitted(key) or (text, None)
                    style = style if style in ("day", "moment") else "left" if is_text else "right"
                    writer.write(0, column, value, f"{style} heading")
                for row, line in enumerate(islice(rows, SHEET_ROWS - 1), start=1):
                    for column, cell in enumerate(line):
                        if fitted := _fitted(cell):
                            writer.write(row, column, *fitted)


def _width(cell: Any) -> int:
    return min(len(str(cell)), NUMBER_WIDTH) if isinstance(cell, float) else len(str(cell))


def _fitted(cell: Any) -> tuple[Any, str | None] | None:
    """A value that a cell holds unchanged, and its style. None leaves the cell empty."""
    if isinstance(cell, float):
        if math.isfinite(cell):
            return cell, None
        return None if math.isnan(cell) else (str(cell), "right")
    if isinstance(cell, bool | np.bool_):
        return bool(cell), "right"
    if isinstance(cell, Real) and abs(float(cell)) <= LARGEST_EXACT_INTEGER:
        return float(cell), None
    if cell is pd.NaT:
        return None
    if isinstance(cell, date) and cell.year >= FIRST_YEAR and not getattr(cell, "tzinfo", 0):
        return cell, "day" if type(cell) is date else "moment"
    return _text(str(cell)), None


def _text(text: str) -> str:
    if len(text.encode("utf-16-le", "replace")) > 2 * CELL_LENGTH:
        raise SurrogateError(
            f"The text that begins {text[:40]!r} is longer than the {CELL_LENGTH:,} characters "
            "that a cell of a workbook holds. Use to_csv."
        )
    return text


class _XlsxWriter:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._styles = {name: book.add_format(style) for name, style in STYLES.items()}

    def start(self, name: str, frozen: int, widths: list[int], note: str | None) -> None:
        self._sheet = sheet = self._book.add_worksheet(name)
        sheet.freeze_panes(1, frozen)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        if note:
            sheet.write_comment(0, 0, note)

    def write(self, row: int, column: int, value: Any, style: str | None) -> None:
        sheet, styles = self._sheet, [self._styles[style]] if style else []
        if isinstance(value, float):
            sheet.write_number(row, column, value, *styles)
        elif not isinstance(value, str):
            sheet.write(row, column, value, *styles)
        elif value.startswith("<r>") and value.endswith("</r>"):
            # XlsxWriter takes such a string for its own markup, unless it comes in pieces.
            sheet.write_rich_string(row, column, value[0], value[1], value[2:], *styles)
        else:
            sheet.write_string(row, column, value, *styles)


class _Openpyxl:
    def __init__(self, book: Any) -> None:
        # The caller's writer has imported it already.
        from openpyxl import comments, styles, utils  # type: ignore[import-untyped]

        self._book, self._letter, self._comment = book, utils.get_column_letter, comments.Comment
        self._bold, self._right = styles.Font(bold=True), styles.Alignment(horizontal="right")

    def start(self, name: str, frozen: int, widths: list[int], note: str | None) -> None:
        self._sheet = sheet = self._book.create_sheet(name)
        sheet.freeze_panes = f"{self._letter(frozen + 1)}2"
        for column, width in enumerate(widths, start=1):
            sheet.column_dimensions[self._letter(column)].width = width
        if note:
            sheet["A1"].comment = self._comment(_escaped(note), "")

    def write(self, row: int, column: int, value: Any, style: str | None) -> None:
        is_text, settings = isinstance(value, str), STYLES.get(style or "", {})
        cell = self._sheet.cell(row + 1, column + 1, _escaped(value) if is_text else value)
        if is_text:
            # Left to itself, openpyxl takes "=1+1" for a formula and "#N/A" for an error.
            cell.data_type = "s"
        if "bold" in settings:
            cell.font = self._bold
        if "align" in settings:
            cell.alignment = self._right
        if "num_format" in settings:
            cell.number_format = settings["num_format"]


def _escaped(text: str) -> str:
    """As the file format spells it. XlsxWriter does this by itself, and openpyxl does not."""
    # openpyxl would cut the text short if its escapes made it too long.
    return _text(_TO_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text))


_WRITERS: dict[str, Any] = {"xlsxwriter": _XlsxWriter, "openpyxl": _Openpyxl}
