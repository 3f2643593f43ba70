"""Bring scenarios, in whichever shape people keep them, into one: a column for each Param."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.arrays import IndexArray
from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.reports.names.selecting import is_component
from pyomo_surrogate.reports.names.spelling import Key, as_key
from pyomo_surrogate.scenarios.reading.misreads import (
    as_read,
    is_blank,
    is_unnamed,
    refuse_look_alikes,
    refuse_merged_labels,
    why_no_entry,
)

# The headings of a long table, in lower case.
PARAM_HEADINGS = ("param", "parameter", "params", "parameters")
VALUE_HEADINGS = ("value", "values")
SCENARIO_HEADINGS = ("scenario", "scenarios")


@dataclass(frozen=True, eq=False)
class Column:
    """The cells that some scenarios give to a Param, or to one of its entries."""

    # As the user wrote it, for messages.
    label: Any
    name: Any
    key: Key
    # The positions of the scenarios, and the cell of each.
    rows: IndexArray
    cells: np.ndarray
    # What the table calls each part of the key.
    headings: tuple[Any, ...] = ()
    # Whether the table has cells for the key, and leaves them all blank.
    has_blank_key: bool = False


IsParam = Callable[[Any], bool]
Shaped = tuple[pd.Index, list[Column]]


def shaped(scenarios: Any, is_param: IsParam, is_scalar: IsParam, is_known: IsParam) -> Shaped:
    """The labels of the scenarios, and their columns."""
    if isinstance(scenarios, pd.Series) and scenarios.name is not None:
        scenarios = scenarios.to_frame()
    if isinstance(scenarios, Mapping) and scenarios:
        return _by_param(scenarios, is_scalar)
    if not isinstance(scenarios, pd.DataFrame):
        raise _wrong_type(f"an object of type {type(scenarios).__name__}")
    frame = _without_empty_lines(scenarios)
    if not frame.shape[1]:
        raise ModelError(f"The table of scenarios has no column. {_as_read(frame)}")
    if not all(map(is_param, frame.columns)):
        flat = _with_labels_as_columns(frame)
        if None not in (_heading(flat, PARAM_HEADINGS), _heading(flat, VALUE_HEADINGS)):
            return _long(flat, is_known=is_known)
    return _wide(_by_scenario(frame, is_param))


def split_cells(column: Column, keys_in_order: Callable[[], list[Any]]) -> Iterator[Column]:
    """Give a column of its own to each entry of the cells that hold a dict, a Series or a list."""
    if column.cells.dtype != object or not any(map(pd.api.types.is_list_like, column.cells)):
        yield column
        return
    found: dict[Key, list[tuple[int, Any]]] = defaultdict(list)
    for row, cell in zip(column.rows, column.cells, strict=True):
        if isinstance(cell, Mapping | pd.Series):
            items = [(as_key(key), value) for key, value in cell.items()]
        elif isinstance(cell, list | tuple | np.ndarray) and np.ndim(cell) == 1:
            if len(keys := keys_in_order()) != len(cell):
                raise ModelError(
                    f"Column {column.label!r} has a list of {len(cell)} values, for "
                    f"{len(keys)} entries in a known order. Give a dict by index."
                )
            items = list(zip(map(as_key, keys), cell, strict=True))
        else:
            items = [((), cell)]
        for key, value in items:
            found[key].append((row, value))
    for key, pairs in found.items():
        rows, cells = zip(*pairs, strict=True)
        yield replace(
            column,
            label=_label(column.label, key),
            key=column.key + key,
            rows=np.array(rows),
            cells=np.fromiter(cells, object),
            headings=(),
            has_blank_key=column.has_blank_key and not key,
        )


def _wide(frame: pd.DataFrame, name: Any = None) -> Shaped:
    """Each label is a name, or a name and a key. Given the `name`, it is a key alone."""
    rows, columns = np.arange(len(frame)), []
    for label, cells in frame.items():
        parts = as_key(label) if name is None else (name, *as_key(label))
        headings = [*([] if name is None else [None]), *frame.columns.names]
        headings = headings if len(headings) == len(parts) else [None] * len(parts)
        # Params of fewer dimensions than the widest leave some levels blank.
        kept = [k for k in range(1, len(parts)) if not (is_blank(parts[k]) or is_unnamed(parts[k]))]
        key, known = tuple(parts[k] for k in kept), tuple(headings[k] for k in kept)
        columns.append(Column(_label(parts[0], key), parts[0], key, rows, _cells(cells), known))
    return frame.index, columns


def _long(frame: pd.DataFrame, name: Any = None, is_known: IsParam = bool) -> Shaped:
    """A line for each scenario and entry. Given the Param's `name`, no column holds it."""
    headings = list(frame.columns)
    if len(set(headings)) < len(headings):
        raise ModelError(f"The columns of a long table need distinct headings, not {headings}.")
    param = _heading(frame, PARAM_HEADINGS) if name is None else None
    value, scenario = _heading(frame, VALUE_HEADINGS), _heading(frame, SCENARIO_HEADINGS)
    if scenario is None and (scenario := headings[0]) in (
        param,
        value,
        _heading(frame, ("index",)),
    ):
        raise ModelError(
            "This long table does not say which scenario each line belongs to. "
            "Add a column 'scenario'."
        )
    frame = frame[~frame.map(is_blank).all(axis=1)]
    # A first column without a heading is the row number that to_csv wrote.
    others = [each for each in headings if each not in (scenario, param, value, "Unnamed: 0")]
    _refuse_other_lines(frame, [scenario, param], others, value, is_known)
    for heading in (scenario, param):
        if heading is not None and (blank := frame[heading].map(is_blank).to_numpy(bool)).any():
            raise ModelError(
                f"Line {frame.index[blank][0]} of the long table is blank in column {heading!r}. "
                "If it stands for the one above, as merged cells do, call .ffill() on that column."
            )
    # A stray space must not split a scenario in two.
    rows, labels = frame[scenario].map(_stripped).factorize()
    refuse_look_alikes(labels)
    names = [name] * len(frame) if param is None else frame[param].tolist()
    lines = defaultdict(list)
    keys = zip(names, *(frame[heading].tolist() for heading in others), strict=True)
    for line, (own, *parts) in enumerate(keys):
        filled = tuple(pair for pair in zip(others, parts, strict=True) if not is_blank(pair[1]))
        lines[own, tuple((h, tuple(p) if type(p) is list else p) for h, p in filled)].append(line)
    refuse_merged_labels(labels.rename(scenario), [rows[places] for places in lines.values()])
    cells, columns = _cells(frame[value]), []
    for (own, filled), places in lines.items():
        key = tuple(part for _, cell in filled for part in as_key(cell))
        known = tuple(heading for heading, _ in filled)
        column = Column(_label(own, key), own, key, rows[places], cells[places], known)
        columns.append(replace(column, has_blank_key=bool(others) and not key))
    return labels.rename(scenario), columns


def _refuse_other_lines(
    frame: pd.DataFrame, labels: list[Any], keys: list[Any], value: Any, is_known: IsParam
) -> None:
    """Totals and units. `labels` are the headings of the scenario and of the Param, or None."""
    if (param := labels[1]) is None:
        labels = labels[:1]
        is_odd = frame[labels[0]].map(is_blank).to_numpy(bool)
        if keys:
            is_odd = is_odd | frame[keys].map(is_blank).all(axis=1).to_numpy(bool)
    else:
        codes, names = frame[param].map(str, na_action="ignore").factorize()
        is_odd = np.array([*(not is_known(name) for name in names), True])[codes]
    for place in np.flatnonzero(is_odd).tolist():
        line = frame.iloc[place]
        if kind := why_no_entry(
            line[labels].tolist(), line[keys].tolist(), line[value], place == 0
        ):
            raise ModelError(
                f"Line {frame.index[place]} of the long table seems to hold {kind}, and no entry "
                f"of a Param: {line.dropna().map(str).tolist()}. Drop it, or skip it with "
                "skiprows= or skipfooter=."
            )


def _as_read(frame: pd.DataFrame) -> str:
    return as_read([name for name in frame.index.names if name is not None])


def _by_param(tables: Mapping[Any, Any], is_scalar: IsParam) -> Shaped:
    parts = [_of_one_param(name, table, is_scalar) for name, table in tables.items()]
    index = parts[0][0]
    if all(labels.equals(index) for labels, *_ in parts):
        return index, [column for _, columns, _ in parts for column in columns]
    for name, (labels, *_) in zip(tables, parts, strict=True):
        if not labels.is_unique or labels.nlevels != index.nlevels:
            raise ModelError(
                f"The scenarios of '{name}' cannot be matched with those of the other tables. "
                "Give each scenario one label, the same in every table."
            )
        index = index.append(labels[~labels.isin(index)]).set_names(index.names)
    refuse_look_alikes(index)
    aligned = []
    for labels, columns, is_long in parts:
        places, absent = index.get_indexer(labels), np.flatnonzero(~index.isin(labels))
        for column in columns:
            aligned.append(replace(column, rows=places[column.rows]))
            if len(absent) and not is_long:
                aligned.append(replace(column, rows=absent, cells=np.full(len(absent), np.nan)))
    return index, aligned


def _of_one_param(
    given: Any, table: Any, is_scalar: IsParam
) -> tuple[pd.Index, list[Column], bool]:
    name = given.name if is_component(given) else given
    if isinstance(table, pd.Series):
        table = table.to_frame(name)
    if not isinstance(table, pd.DataFrame):
        raise _wrong_type(f"a dict that holds a {type(table).__name__} for '{name}'")
    table = _without_empty_lines(table)
    if not table.shape[1]:
        raise ModelError(f"The table of '{name}' has no column. {_as_read(table)}")
    flat = _with_labels_as_columns(table)
    if None not in (_heading(flat, SCENARIO_HEADINGS), _heading(table, VALUE_HEADINGS)):
        return *_long(flat, name), True
    table = _by_scenario(table, lambda _: False)
    is_whole = is_scalar(name) or table.columns[0] == name or _heading(table, VALUE_HEADINGS)
    if table.shape[1] == 1 and is_whole:
        return *_wide(table.set_axis([name], axis=1)), False
    return *_wide(table, name), False


def _by_scenario(frame: pd.DataFrame, is_param: IsParam) -> pd.DataFrame:
    heading = _heading(frame, SCENARIO_HEADINGS)
    if heading is None or is_param(heading) or frame.shape[1] == 1:
        return frame
    return _without_empty_lines(frame.set_index(heading, append=any(frame.index.names)))


def _without_empty_lines(frame: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet's spare rows and columns have neither a label nor a value."""

    def is_spare(labels: pd.Index, line: Callable[[int], pd.Series]) -> np.ndarray:
        return np.array(
            [
                all(is_blank(part) or is_unnamed(part) for part in as_key(label))
                and all(map(is_blank, line(k)))
                for k, label in enumerate(labels)
            ],
            bool,
        )

    rows = is_spare(frame.index, lambda k: frame.iloc[k])
    columns = is_spare(frame.columns, lambda k: frame.iloc[:, k])
    return frame.iloc[~rows, ~columns] if rows.any() or columns.any() else frame


def _with_labels_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if frame.columns.nlevels > 1:
        return frame
    if named:
        return frame.reset_index(named)
    is_text = frame.index.inferred_type == "string"
    if is_text and _heading(frame, SCENARIO_HEADINGS) is None:
        return frame.reset_index(names="scenario")
    return frame


def _heading(frame: pd.DataFrame, words: tuple[str, ...]) -> Any:
    return next((each for each in frame.columns if str(each).strip().lower() in words), None)


def _cells(column: pd.Series) -> np.ndarray:
    is_plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
    return column.to_numpy(None if is_plain else object)


def _label(name: Any, key: Key) -> Any:
    return f"{name}[{','.join(map(str, key))}]" if key else name


def _stripped(label: Any) -> Any:
    return label.strip() if isinstance(label, str) else label


def _wrong_type(what: str) -> ModelError:
    return ModelError(
        "The scenarios must be a pandas DataFrame, or a dict of DataFrames or Series by Param, "
        f"not {what}."
    )
