"""Read a component's name as people type it, and compare keys as files hand them over.

Pyomo's own parser will not do: it trims keys, creates the entries that it looks for, and unpickles.
"""

import re
from ast import literal_eval
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time
from numbers import Real
from typing import Any
from unicodedata import normalize

Key = tuple[Any, ...]
# A local name, and what stands in its brackets, if it has any.
Term = tuple[str, Key | None]

ANY_PART = slice(None)
_WILDCARDS = {"*": ANY_PART, ":": ANY_PART, "**": ..., "...": ...}
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_PART = re.compile(rf"[\s(]*({_QUOTED})[\s)]*(?:,|\Z)|([^,]*)(?:,|\Z)")
_TERM = re.compile(
    rf"\s*({_QUOTED}|[^.\[\]]+)\s*(?:\[((?:(?<!\w)(?:{_QUOTED})|[^\[\]])*+)\])?\s*(?:\.(?!\Z)|\Z)"
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def parse_name(name: str) -> list[Term] | None:
    """`area[north].stock[oats, 2]` as its terms, or None if it has no such form."""
    terms: list[Term] = []
    position = 0
    while position < len(name):
        if not (term := _TERM.match(name, position)):
            return None
        terms.append((_unquoted(term[1].strip()), None if term[2] is None else parse_key(term[2])))
        position = term.end()
    return terms or None


def parse_key(text: str) -> Key:
    parts = []
    for match in _PART.finditer(text):
        parts.append(_unquoted(match[1]) if match[1] else _bare(match[2]))
        if match.end() == len(text):
            break
    return tuple(parts)


def without_keys(name: str) -> str:
    """`area.stock` for `area[north].stock[oats,2]`."""
    return ".".join(local for local, _ in parse_name(name) or [(name, None)])


def as_key(index: Any) -> Key:
    return index if type(index) is tuple else (index,)


def as_index(key: Key) -> Any:
    return key[0] if len(key) == 1 else key


def has_wildcard(key: Key) -> bool:
    return any(part is ANY_PART or part is ... for part in key)


def loose(part: Any) -> Any:
    """The same for 7, 7.0 and " 7", and for a date and its ISO text."""
    if isinstance(part, Real) and not isinstance(part, bool):
        return part
    if not isinstance(part, date):
        part = _trimmed(str(part))
        if _NUMBER.fullmatch(part):
            return _number(part)
        if _ISO_DATE.match(part):
            with suppress(ValueError):
                part = datetime.fromisoformat(part)
    if isinstance(part, date) and not isinstance(part, datetime):
        return datetime.combine(part, time())
    return part


def resembles(given: Any, part: Any) -> bool:
    if isinstance(given, str) and isinstance(part, str):
        # As text, "1.10" is not "1.1".
        return _trimmed(given) == _trimmed(part)
    return loose(given) == loose(part)


def spread(pattern: Key, width: int) -> Sequence[Any] | None:
    """The pattern with a part for each of `width` dimensions, or None if it cannot have that."""
    for position, part in enumerate(pattern):
        if part is ... and width >= len(pattern) - 1:
            filling = [ANY_PART] * (width - len(pattern) + 1)
            return [*pattern[:position], *filling, *pattern[position + 1 :]]
    return pattern if len(pattern) == width else None


def _bare(text: str) -> Any:
    # Spaces at the end stay, since a key may have them.
    text = text.lstrip()
    if (unclosed := text.count("(") - text.count(")")) > 0:
        text = text.removeprefix("(").lstrip()
    elif unclosed < 0:
        text = text.rstrip().removesuffix(")")
    trimmed = text.strip()
    return _number(trimmed) if _NUMBER.fullmatch(trimmed) else _WILDCARDS.get(trimmed, text)


def _unquoted(text: str) -> str:
    if re.fullmatch(_QUOTED, text):
        with suppress(SyntaxError, ValueError):
            return literal_eval(text)
    return text


def _number(text: str) -> float:
    try:
        return int(text)
    except ValueError:
        return float(text)


def _trimmed(text: str) -> str:
    return normalize("NFC", " ".join(text.split()))
