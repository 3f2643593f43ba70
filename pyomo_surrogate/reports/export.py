"""Write tables to a workbook or to CSV files, so that text never becomes a formula."""

import csv
import math
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from itertools import islice
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.errors import SurrogateError

# Excel's own limits.
SHEET_ROWS = 1_048_576
SHEET_NAME_LENGTH = 31
CELL_LENGTH = 32_767
LARGEST_EXACT_INTEGER = 10**15 - 1
FIRST_YEAR = 1901
# Well below the 255 bytes of a file name, even at four bytes a character.
FILE_NAME_LENGTH = 60
WIDEST_COLUMN = 50

_UNFIT_IN_NAMES = re.compile(r"""[\x00-\x1f\[\]:*?/\\<>|"']+""")
_RESERVED_NAMES = re.compile(r"history$|(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")

Tables = Iterable[tuple[str, pd.DataFrame]]


def write_csv(tables: Tables, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    names = _Names(FILE_NAME_LENGTH)
    for title, table in tables:
        # Without the byte-order mark, Excel reads UTF-8 as a local code page.
        with (
            _replacing(folder / f"{names.claim(title)}.csv") as draft,
            draft.open("w", encoding="utf-8-sig", newline="") as file,
        ):
            # Quotes keep a cell whole in programs that split at semicolons or tabs.
            writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
            writer.writerow(map(_csv_cell, _header(table)))
            writer.writerows(map(_csv_cell, row) for row in _rows(table))


def write_workbook(tables: Tables, path: Path) -> None:
    try:
        import xlsxwriter
    except ImportError as error:
        raise SurrogateError(
            "to_excel needs XlsxWriter: pip install 'pyomo-surrogate[excel]', or use to_csv."
        ) from error
    if path.suffix.lower() != ".xlsx":
        raise SurrogateError(f"Excel opens this format only as .xlsx; rename '{path.name}'.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with _replacing(path) as draft:
        settings = {"constant_memory": True, "use_zip64": True, "tmpdir": draft.parent}
        with xlsxwriter.Workbook(draft, settings) as book:
            workbook = _Workbook(book)
            for title, table in tables:
                workbook.add(title, table)


class _Workbook:
    def __init__(self, book: Any) -> None:
        self.book, self.names = book, _Names(SHEET_NAME_LENGTH)
        self.bold = book.add_format({"bold": True})
        self.day = book.add_format({"num_format": "yyyy-mm-dd"})
        self.moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

    def add(self, title: str, table: pd.DataFrame) -> None:
        """A table that is too long for one sheet goes on in further ones."""
        header = _header(table)
        sample = [header, *_rows(table.head(100))]
        widths = [max(len(str(cell)) for cell in column) for column in zip(*sample, strict=True)]
        rows = _rows(table)
        for _ in range(0, max(len(table), 1), SHEET_ROWS - 1):
            sheet = self.book.add_worksheet(self.names.claim(title))
            sheet.freeze_panes(1, table.index.nlevels)
            for column, text in enumerate(header):
                sheet.set_column(column, column, min(widths[column] + 2, WIDEST_COLUMN))
                _write_text(sheet, 0, column, text, self.bold)
            for row, cells in enumerate(islice(rows, SHEET_ROWS - 1), start=1):
                for column, cell in enumerate(cells):
                    self._write(sheet, row, column, cell)

    def _write(self, sheet: Any, row: int, column: int, cell: Any) -> None:
        if isinstance(cell, str):
            _write_text(sheet, row, column, cell)
        elif isinstance(cell, float):
            if math.isfinite(cell):
                sheet.write_number(row, column, cell)
            elif not math.isnan(cell):
                sheet.write_string(row, column, str(cell))
        elif isinstance(cell, bool | np.bool_):
            sheet.write_boolean(row, column, bool(cell))
        elif isinstance(cell, Real) and abs(float(cell)) <= LARGEST_EXACT_INTEGER:
            sheet.write_number(row, column, float(cell))
        elif isinstance(cell, date) and cell.year >= FIRST_YEAR and not getattr(cell, "tzinfo", 0):
            style = self.day if type(cell) is date else self.moment
            sheet.write_datetime(row, column, cell, style)
        else:
            _write_text(sheet, row, column, str(cell))


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if len(text) > CELL_LENGTH:
        raise SurrogateError(
            f"The text that begins {text[:40]!r} is longer than the {CELL_LENGTH:,} characters "
            "that a cell of a workbook holds. Use to_csv."
        )
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for its own markup, unless it comes in pieces.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, float) or (not isinstance(cell, str) and isinstance(cell, Real)):
        return None if cell != cell else cell
    text = str(cell)
    return "'" + text if _FORMULA.match(text) else text


def _header(table: pd.DataFrame) -> list[str]:
    return [str(name) for name in (*table.index.names, *table.columns)]


def _rows(table: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    levels = [table.index.get_level_values(i).tolist() for i in range(table.index.nlevels)]
    return zip(*levels, *(column.tolist() for _, column in table.items()), strict=True)


class _Names:
    """Hands out names that are fit for sheets and files, and differ even where case is ignored."""

    def __init__(self, length: int) -> None:
        self.length = length
        self.taken: set[str] = set()

    def claim(self, title: str) -> str:
        stem = _UNFIT_IN_NAMES.sub("_", title).strip(". ") or "table"
        stem = "_" + stem if _RESERVED_NAMES.match(stem) else stem
        name, copies = stem[: self.length], 1
        while name.casefold() in self.taken:
            copies += 1
            ending = f" ({copies})"
            name = stem[: self.length - len(ending)] + ending
        self.taken.add(name.casefold())
        return name


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """Yield a draft that takes the place of `path` once it is complete."""
    path = path.resolve()
    with TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        yield draft
        os.replace(draft, path)
