"""Write tables to CSV files, so that text never becomes a formula, and what workbooks share."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pyomo_surrogate.reports.export.replace import replacing

# Well below the 255 bytes of a file name, even at four bytes a character.
FILE_NAME_LENGTH = 60
# Some models have thousands of components, and nobody opens as many sheets or files.
MOST_COMPONENT_TABLES = 200

_UNFIT_IN_NAMES = re.compile(r"""[\x00-\x1f\ud800-\udfff\ufffe\uffff\[\]:*?/\\<>|"']+""")
_RESERVED_NAMES = re.compile(r"history$|(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")

Tables = Iterable[tuple[str, pd.DataFrame]]


def write_csv(tables: Tables, target: str | PathLike[str]) -> None:
    folder = Path(target).expanduser()
    folder.mkdir(parents=True, exist_ok=True)
    names = Names(FILE_NAME_LENGTH)
    # All drafts come first, so that a protected file cannot leave a mix of old and new tables.
    with ExitStack() as drafts:
        for title, table in tables:
            _write_table(
                table, drafts.enter_context(replacing(folder / f"{names.claim(title)}.csv"))
            )


def _write_table(table: pd.DataFrame, path: Path) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as a local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        # Quotes keep a cell whole in programs that split at semicolons or tabs.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_csv_cell, header_of(table)))
        writer.writerows(map(_csv_cell, row) for row in rows_of(table))


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, float) or (not isinstance(cell, str) and isinstance(cell, Real)):
        return None if cell != cell else cell
    text = str(cell)
    return "'" + text if _FORMULA.match(text) else text


def header_of(table: pd.DataFrame) -> list[str]:
    return [str(name) for name in (*table.index.names, *table.columns)]


def rows_of(table: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    levels = [table.index.get_level_values(i).tolist() for i in range(table.index.nlevels)]
    # None in a column of text is as missing as NaN.
    columns = (column.where(column.notna(), math.nan).tolist() for _, column in table.items())
    return zip(*levels, *columns, strict=True)


class Names:
    """Hands out names that are fit for sheets and files, and differ even where case is ignored."""

    def __init__(self, length: int, taken: Iterable[str] = ()) -> None:
        self.length = length
        self.taken = {name.casefold() for name in taken}

    def claim(self, title: str) -> str:
        stem = _UNFIT_IN_NAMES.sub("_", title).strip(". ") or "table"
        # Of `block.component`, the end tells the most.
        while _cut(stem, self.length) != stem and "." in stem:
            stem = stem.split(".", 1)[1]
        stem = "_" + stem if _RESERVED_NAMES.match(stem) else stem
        name, copies = _cut(stem, self.length), 1
        while name.casefold() in self.taken:
            copies += 1
            ending = f" ({copies})"
            name = _cut(stem, self.length - len(ending)) + ending
        self.taken.add(name.casefold())
        return name


def _cut(text: str, units: int) -> str:
    """Excel counts in UTF-16, where a rare character takes two units. Half of one is dropped."""
    return text.encode("utf-16-le", "replace")[: 2 * units].decode("utf-16-le", "ignore")
