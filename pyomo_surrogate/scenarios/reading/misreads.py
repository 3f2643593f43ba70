"""Recognise a file that pandas read otherwise than it was meant, and say how to read it."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any
from unicodedata import normalize

import pandas as pd

from pyomo_surrogate.core.arrays import IndexArray
from pyomo_surrogate.core.errors import ModelError

# What pandas calls a column without a heading.
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")
# UTF-8 or UTF-16 that was decoded as a code page, or a code page that was decoded as UTF-8.
_GARBLED = re.compile("[ÂÃ][\x80-\xbf\u0152-\u2122]|â€|ï»¿|ÿþ|[\x00\ufeff\ufffd]")
_LOCAL_DATE = re.compile(r"\b\d+([./])\d\d?\1\d+\b|\b\d\d? [^\W\d]{3,}\.? \d{4}\b")
_KEY = re.compile(r"\[[^\]]*\]")
_TITLE = "If a title stands above the headings, read the file with skiprows= or header=."
_SHEET = "If this is a workbook's cover or notes, name the sheet of the scenarios with sheet_name=."
# As in #DIV/0!, #N/A and their translations, a column that is too narrow, or LibreOffice's Err:502.
_ERROR_CELL = re.compile(r"#[\w/¡¿ ]+[!?]|#N/?[ADV]|#+|Err:\d{3}")
_TOTAL = re.compile(r"(grand |sub-? ?)?totals?:?|sum:?", re.IGNORECASE)


def is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def is_unnamed(label: Any) -> bool:
    return isinstance(label, str) and bool(_UNNAMED.fullmatch(label))


def is_error_cell(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_ERROR_CELL.fullmatch(cell.strip()))


def why_shifted(scenarios: Any) -> str:
    """Where lines are longer than their heading, pandas makes their first cells the index."""
    for frame in scenarios.values() if isinstance(scenarios, Mapping) else [scenarios]:
        if (
            isinstance(frame, pd.DataFrame)
            and frame.size
            and not any(frame.index.names)
            and not frame.index.equals(pd.RangeIndex(len(frame)))
            and not is_unnamed(frame.columns[-1])
            and frame.iloc[:, -1].isna().all()
        ):
            return (
                f"The last column, {frame.columns[-1]!r}, is empty. If the file's lines end in a "
                "comma that its heading lacks, pandas has shifted every column to the left: read "
                "it with index_col=False."
            )
    return ""


def why_another_sheet(columns: list[tuple[Any, Any]], is_known: Callable[[Any], bool]) -> str:
    """For labels with their cells, if nothing there names a Param and no column holds numbers."""
    for label, cells in columns:
        filled = [cell for cell in cells if not is_blank(cell)]
        is_numbers = bool(filled) and all(isinstance(cell, Real) for cell in filled)
        if is_known(label) or any(map(is_known, filled)) or (is_numbers and not is_unnamed(label)):
            return ""
        if _about_text(str(label)) and not _is_sentence(str(label)):
            return ""
    return f"{_SHEET} {_TITLE}"


def why_no_entry(labels: list[Any], keys: list[Any], value: Any, is_first: bool) -> str:
    """For a line of a long table that names no Param: what it is instead, or ""."""
    texts = [cell.strip() for cell in (*labels, *keys) if isinstance(cell, str)]
    if any(map(_TOTAL.fullmatch, texts)):
        return "totals"
    is_words = isinstance(value, str) and not (
        re.match(r"\W*\d|[-+ ]*inf", value) or is_blank(value)
    )
    if is_words and not is_error_cell(value) and (is_first or all(map(is_blank, labels))):
        return "units or notes"
    return "totals" if keys and all(map(is_blank, (*labels, *keys))) else ""


def refuse_merged_labels(labels: pd.Index, setters: list[IndexArray]) -> None:
    """Where labels gather lines into scenarios, 1.1 and 1.10 must stay two, and pandas joins them.

    `setters` has, for each entry, the scenarios that set it. One whose entries are those of another
    scenario is whole as it stands, and so is one of a single line.
    """
    fractions = [k for k, label in enumerate(labels) if isinstance(label, float) and label % 1 > 0]
    if not fractions:
        return
    entries: list[list[int]] = [[] for _ in labels]
    for entry, scenarios in enumerate(setters):
        for scenario in scenarios.tolist():
            entries[scenario].append(entry)
    counts = Counter(map(tuple, entries))
    for k in fractions:
        if len(entries[k]) > 1 and counts[tuple(entries[k])] == 1:
            raise ModelError(
                f"Scenario {labels[k]} of this long table may be two, since pandas reads "
                f"{labels[k]} and {labels[k]}0 as one number. Give the labels as text: read the "
                f"file with dtype={{{labels.name!r}: str}}, or call .astype(str) on that column."
            )


def why_no_columns(frame: pd.DataFrame) -> str:
    causes = (_about_text(str(label)) for label in (*frame.index.names, *frame.index[:3]))
    return next(filter(None, causes), f"Give it one for each Param to set. {_TITLE} {_SHEET}")


def why_unknown(label: Any, cells: Any, labels: list[Any], index: pd.Index) -> str:
    """A likely cause, in the reading of a file, for a column that names nothing; or ""."""
    text, is_first = str(label), label == labels[0]
    is_unlabelled = index.name is None and index.inferred_type in ("integer", "empty")
    if cause := _about_text(text) or _about_text(str(index.name)):
        return cause
    if any(is_unnamed(str(each).partition("[")[0]) for each in labels[is_unlabelled:]):
        return f"A column has no heading. {_TITLE} Merged headings must be filled in."
    if text.count("[") != text.count("]") and len(labels) > 1:
        return "If the file was split at a comma in this name, put the name in double quotes there."
    if (repeat := re.fullmatch(r"(.+)\.\d+", text)) and repeat[1] in labels:
        return f"pandas gives this name to a second column {repeat[1]!r}. Drop one."
    is_words = any(isinstance(cell, str) and re.search(r"[^\W\d_]", cell) for cell in cells)
    if len(labels) == 1 and is_words:
        return _TITLE
    if is_words or (is_first and is_unlabelled and is_unnamed(label)):
        return (
            "If it labels the scenarios, make it the index, with index_col=0 or .set_index(). "
            "If it holds notes, drop it."
        )
    if _LOCAL_DATE.search(text):
        return "Write a date as year-month-day, or have pandas parse it."
    return ""


def refuse_look_alikes(labels: pd.Index) -> None:
    """Where labels gather lines into scenarios, a slip in one would split a scenario in two."""
    seen: dict[str, Any] = {}
    for label in labels:
        bare = " ".join(normalize("NFKC", str(label)).casefold().split()).rstrip(".")
        if (other := seen.setdefault(bare, label)) != label:
            raise ModelError(
                f"The scenarios {other!r} and {label!r} look like one. "
                "Spell them the same, or set them further apart."
            )


def _is_sentence(text: str) -> bool:
    """A title's commas have spaces after them, and separate nothing."""
    return ", " in text and not _about_text(text.replace(", ", " "))


def _about_text(text: str) -> str:
    if is_error_cell(text):
        return "It is a spreadsheet's error. Mend the formula there."
    if text.lower().startswith("sep="):
        return "The file's first line names its separator. Read it with that sep= and skiprows=1."
    if _GARBLED.search(text):
        return "The file seems to be in another encoding. Try encoding='utf-8-sig' or 'cp1252'."
    for separator in ";\t|,":
        if separator in _KEY.sub("", text).partition("[")[0]:
            return (
                f"The file seems to be separated by {separator!r}. Read it with sep={separator!r}."
            )
    return ""
