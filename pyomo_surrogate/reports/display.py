"""Show a report in a terminal or a notebook, cut short where it is long."""

import math
import re
import textwrap
from ast import literal_eval
from collections.abc import Iterator
from html import escape
from numbers import Integral, Real
from typing import Any
from unicodedata import combining, east_asian_width

import numpy as np
import pandas as pd
from pyomo.core.base.component_namer import name_repr

from pyomo_surrogate.core.runtime.journal import counted
from pyomo_surrogate.reports.frames import VIOLATION

# As in pandas, a table longer than this shows only some rows at each end.
MOST_ROWS = 60
END_ROWS = 10
LONGEST_TEXT = 60
DIGITS = 6
LINE_LENGTH = 100

_LEFT = ' style="text-align: left"'
# In a name, what Pyomo makes of a NumPy string, and a date's midnight.
_NUMPY_STRING = re.compile(r"""np\.str_\(('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")\)""")
_MIDNIGHT = re.compile(r"(?<=[\[,]\d{4}-\d\d-\d\d)[ T]00:00:00(?:\.0+)?(?=[,\]])")


def as_text(title: str, summary: pd.Series, tables: dict[str, pd.DataFrame]) -> str:
    facts, lines = _facts(summary, tables), [_cell(title)]
    width = max(len(label) for label, _ in facts)
    for label, text in facts:
        lines += textwrap.wrap(
            text,
            LINE_LENGTH,
            initial_indent=f"  {label:{width}}  ",
            subsequent_indent=" " * (width + 4),
        )
    for caption, table in _captioned(summary, tables):
        lines += ["", caption, *table_lines(table)]
    return "\n".join(lines)


def table_lines(table: pd.DataFrame) -> list[str]:
    rows, lines = _cells(table), []
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        numbers = (text.rjust(size) for text, size in zip(rest, widths[1:], strict=True))
        padded = first + " " * (widths[0] - _width(first))
        lines.append("  ".join(["", padded, *numbers]).rstrip())
    return lines


def as_html(title: str, summary: pd.Series, tables: dict[str, pd.DataFrame]) -> str:
    parts = [f"<h3>{escape(title)}</h3>", "<table>"]
    for label, text in _facts(summary, tables):
        parts.append(f"<tr><th{_LEFT}>{label}</th><td{_LEFT}>{escape(text)}</td></tr>")
    parts.append("</table>")
    for caption, table in _captioned(summary, tables):
        parts += f"<h4>{escape(caption)}</h4>", *table_html(table)
    return page(parts)


def table_html(table: pd.DataFrame) -> list[str]:
    if not (rows := _cells(table)):
        return []
    header = "".join(f"<th>{escape(text)}</th>" for text in rows[0])
    parts = [f'<table class="dataframe"><thead><tr>{header}</tr></thead><tbody>']
    for first, *rest in rows[1:]:
        numbers = "".join(f"<td>{escape(text)}</td>" for text in rest)
        parts.append(f"<tr><th{_LEFT}>{escape(first)}</th>{numbers}</tr>")
    return [*parts, "</tbody></table>"]


def page(parts: list[str]) -> str:
    # These classes stop notebooks from reading the text between two dollar signs as TeX.
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def shortened(text: str) -> str:
    """One printable line with keys as people write them, short enough for other columns."""
    text = _NUMPY_STRING.sub(lambda match: name_repr(literal_eval(match[1])), text)
    text = _MIDNIGHT.sub("", text)
    text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
    half = LONGEST_TEXT // 2
    return text if len(text) <= LONGEST_TEXT else f"{text[: half - 3]}...{text[-half:]}"


def plain(number: float, digits: int = 4) -> str:
    """With all the digits before the point, in groups, and no exponent unless it is extreme."""
    number += 0.0
    if not 1e-6 <= abs(number) < 1e15:
        return f"{number:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(number))), 0)
    text = f"{number:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def _width(text: str) -> int:
    """The cells that the text takes in a terminal."""
    return sum(1 + (east_asian_width(letter) in "WF") for letter in text if not combining(letter))


def _facts(summary: pd.Series, tables: dict[str, pd.DataFrame]) -> list[tuple[str, str]]:
    known = summary.dropna()

    def listing(labels: dict[str, str], style: str) -> str:
        parts = (style.format(known[key], label) for key, label in labels.items() if key in known)
        return ", ".join(parts)

    status = str(known.get("status", "not known"))
    if status in ("infeasible", "unbounded"):
        status += "; pyomo_surrogate.explain(model) tells why"
    elif "message" in known and status != "optimal":
        status += f": {known['message']}"
    effort = [counted(known[f"{unit}s"], unit) for unit in ("step", "node") if f"{unit}s" in known]
    facts = {
        "status": status,
        "objective": f"{known['objective']:,.10g} ({known['sense']})"
        if "objective" in known
        else "",
        "bound": _bound(known),
        "violated": _violated(tables["variables"], tables["constraints"]),
        "method": ", ".join(filter(None, [known.get("method"), *effort])),
        "size": listing(
            {key: key for key in ("variables", "constraints", "nonzeros")}, "{1} {0:,}"
        ),
        "seconds": listing(
            {f"{key}_seconds": key for key in ("extract", "solve", "load")}, "{1} {0:.3f}"
        ),
        "errors": listing(
            {f"{key}_error": key for key in ("primal", "dual", "gap")}, "{1} {0:.1e}"
        ),
    }
    return [(label, text) for label, text in facts.items() if text]


def _bound(known: pd.Series) -> str:
    if not math.isfinite(known.get("bound", math.nan)):
        return ""
    gap = f" (gap {plain(100 * known['gap'], 3)}%)" if "gap" in known else ""
    return f"{known['bound']:,.10g}{gap}"


def _violated(variables: pd.DataFrame, constraints: pd.DataFrame) -> str:
    names: list[Any] = []
    # The user may have dropped columns from the tables.
    if {"slack", "binding"} <= set(constraints):
        names += list(constraints.index[(constraints["slack"] == 0) & ~constraints["binding"]])
    if {"value", "lower", "upper", "fixed"} <= set(variables):
        value = variables["value"].mask(variables["fixed"])
        for side, sign in (("lower", 1), ("upper", -1)):
            beyond = sign * (variables[side] - value) > VIOLATION * (1 + value.abs())
            names += [f"the {side} bound of {name}" for name in variables.index[beyond]]
    others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
    return shortened(str(names[0])) + others if len(names) else ""


def _captioned(
    summary: pd.Series, tables: dict[str, pd.DataFrame]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Most variables of a large integer model are zero, and the others are its plan."""
    for name, table in tables.items():
        is_plan = name == "variables" and "nodes" in summary and "value" in table
        if is_plan and len(table) > MOST_ROWS and (table["value"] == 0).any():
            used = table[table["value"].fillna(0) != 0]
            share = f"{2 * END_ROWS} of " * (len(used) > MOST_ROWS)
            shown = f"{share}the {len(used):,} that are not zero"
            yield f"Variables ({shown}; all {len(table):,} are in .variables)", used
        else:
            yield _caption(name, table), table


def _caption(name: str, table: pd.DataFrame) -> str:
    if len(table) <= MOST_ROWS:
        return name.capitalize() + (": none" if table.empty else "")
    return f"{name.capitalize()} ({2 * END_ROWS} of {len(table):,}; all are in .{name})"


def _cells(table: pd.DataFrame) -> list[list[str]]:
    """The header and the rows to show. The names already tell the component."""
    if table.empty:
        return []
    cut = len(table) > MOST_ROWS
    shown = pd.concat([table.head(END_ROWS), table.tail(END_ROWS)]) if cut else table
    shown = shown.drop(columns="component", errors="ignore")
    rows = [[_cell(value) for value in row] for row in shown.itertuples(name=None)]
    if cut:
        rows.insert(END_ROWS, ["..."] + [""] * shown.shape[1])
    return [["", *shown.columns], *rows]


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real) and not isinstance(value, Integral):
        number = float(value) + 0.0
        if math.isnan(number):
            return "NaN"
        return f"{number:.0f}" if 10**DIGITS <= abs(number) < 1e15 else f"{number:.{DIGITS}g}"
    return shortened(str(value))
