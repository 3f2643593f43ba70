"""Recognise a file that pandas read otherwise than it was meant, and say how to read it."""

import re
from typing import Any
from unicodedata import normalize

import pandas as pd

from pyomo_surrogate.core.errors import ModelError

# What pandas calls a column without a heading.
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")
# UTF-8 or UTF-16 that was decoded as a code page, or a code page that was decoded as UTF-8.
_GARBLED = re.compile("[ÂÃ][\x80-\xbf\u0152-\u2122]|â€|ï»¿|ÿþ|[\x00\ufeff\ufffd]")
_LOCAL_DATE = re.compile(r"\b\d+([./])\d\d?\1\d+\b|\b\d\d? [^\W\d]{3,}\.? \d{4}\b")
_KEY = re.compile(r"\[[^\]]*\]")
_TITLE = "If a title stands above the headings, read the file with skiprows= or header=."


def is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def is_unnamed(label: Any) -> bool:
    return isinstance(label, str) and bool(_UNNAMED.fullmatch(label))


def why_no_columns(frame: pd.DataFrame) -> str:
    causes = (_about_text(str(label)) for label in (*frame.index.names, *frame.index[:3]))
    return next(filter(None, causes), f"Give it one for each Param to set. {_TITLE}")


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


def _about_text(text: str) -> str:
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
