"""Guards against a file that pandas has read otherwise than it was meant."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any
from unicodedata import normalize

import pandas as pd

from pyomo_surrogate.core.arrays import IndexArray
from pyomo_surrogate.core.errors import ModelError

# What pandas calls a column without a heading.
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")
# An error shows so many headings.
MOST_HEADINGS = 6
# As in #DIV/0!, #N/A and their translations, a column that is too narrow, or LibreOffice's Err:502.
_ERROR_CELL = re.compile(r"#[\w/¡¿ ]+[!?]|#N/?[ADV]|#+|Err:\d{3}")
_TOTAL = re.compile(r"(grand |sub-? ?)?totals?:?|sum:?", re.IGNORECASE)


def is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def is_unnamed(label: Any) -> bool:
    return isinstance(label, str) and bool(_UNNAMED.fullmatch(label))


def is_error_cell(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_ERROR_CELL.fullmatch(cell.strip()))


def as_read(headings: Sequence[Any]) -> str:
    """For an error that a misread file may have caused."""
    shown = ", ".join(repr(each) for each in headings[:MOST_HEADINGS]) or "nothing"
    return (
        f"The headings were read as {shown}{', ...' * (len(headings) > MOST_HEADINGS)}. If the "
        "file's are others, tell pandas its separator (sep=), its encoding (encoding=), the title "
        "rows to skip (skiprows=) or its sheet (sheet_name=). Make a column of labels the index "
        "(index_col=), and drop one of notes."
    )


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
