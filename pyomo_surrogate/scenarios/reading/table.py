"""Read the scenarios: which Params they set, and the numbers for them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.core.runtime.journal import counted
from pyomo_surrogate.log import logger
from pyomo_surrogate.model.naming import names_of
from pyomo_surrogate.reports.names.spelling import without_keys
from pyomo_surrogate.scenarios.reading.entries import Entries
from pyomo_surrogate.scenarios.reading.misreads import (
    as_read,
    is_blank,
    why_shifted,
)
from pyomo_surrogate.scenarios.reading.numbers import Notation, is_number
from pyomo_surrogate.scenarios.reading.shapes import Column, shaped, split_cells

# Fewer values than these make no curve.
SHORTEST_SWEEP = 3


@dataclass(frozen=True, eq=False)
class Table:
    index: pd.Index
    params: list[Any]
    # A row for each scenario and a column for each Param. NaN keeps the model's value.
    numbers: FloatArray

    def sweep(self) -> pd.Series | None:
        """If the scenarios differ in one number alone: that number, named after what it sets."""
        numbers = pd.DataFrame(self.numbers)
        varying = np.flatnonzero(numbers.nunique(dropna=False) > 1)
        if not len(varying) or (swept := numbers[varying[0]]).nunique() < SHORTEST_SWEEP:
            return None
        if not numbers[varying].eq(swept, axis=0).all(axis=None):
            return None
        names = names_of([self.params[k] for k in varying])
        families = names if len(names) == 1 else dict.fromkeys(map(without_keys, names))
        return swept.rename(", ".join(families))


def read_table(scenarios: Any, entries: Entries, keeps_blanks: bool) -> Table:
    # A shift shows as any of several faults, or with blanks="keep" as none.
    shift = why_shifted(scenarios)
    try:
        table = _read_table(scenarios, entries, keeps_blanks)
    except ModelError as error:
        if shift:
            raise ModelError(f"{shift} If not: {error}") from None
        raise
    if shift and np.isnan(table.numbers).all() and not keeps_blanks:
        raise ModelError(shift)
    if shift:
        logger.warning("%s", shift)
    return table


def _read_table(scenarios: Any, entries: Entries, keeps_blanks: bool) -> Table:
    index, given = shaped(scenarios, entries.has, entries.is_single, entries.knows)
    columns = [
        part for each in given for part in split_cells(each, partial(entries.keys_in_order, each))
    ]
    is_dict = isinstance(scenarios, Mapping)
    targets = [_params_of(column, entries, columns, index, is_dict) for column in columns]
    params = {id(param): param for each in targets for param in each}
    places = {key: place for place, key in enumerate(params)}
    numbers = np.full((len(index), len(params)), np.nan)
    notation = Notation(column.cells for column in columns)
    for column, target in zip(columns, targets, strict=True):
        read = _numbers_of(column, notation, index, keeps_blanks)
        rows, read = column.rows[~np.isnan(read)], read[~np.isnan(read)]
        block = np.ix_(rows, np.array([places[id(param)] for param in target]))
        if len(set(rows.tolist())) < len(rows):
            raise ModelError(
                f"Scenario '{index[int(np.bincount(rows).argmax())]}' has two lines for "
                f"{column.label!r}. Drop one."
            )
        for row, place in np.argwhere(~np.isnan(numbers[block]))[:1]:
            earlier = next(
                other
                for other, params_set in zip(columns, targets, strict=True)
                if rows[row] in other.rows and id(target[place]) in map(id, params_set)
            )
            raise ModelError(
                f"Columns {earlier.label!r} and {column.label!r} both set '{target[place].name}' "
                f"in scenario '{index[rows[row]]}'. Drop one."
            )
        numbers[block] = read[:, None]
    tables = scenarios.values() if is_dict else ()
    for labels in (index, *(each.index for each in tables)):
        _refuse_params_as_labels(labels, params, entries)
    return Table(index, list(params.values()), numbers)


def _params_of(
    column: Column, entries: Entries, columns: list[Column], index: pd.Index, is_dict: bool
) -> list[Any]:
    if params := entries.of(column):
        if len(params) > 1 and column.has_blank_key:
            raise ModelError(
                f"Scenario '{index[column.rows[0]]}' has a line for {column.label!r} with a blank "
                "index. Name the entry, or write * for all of them."
            )
        if len(params) > 1 and not column.key and _labels_are_keys(index, column, entries):
            raise ModelError(
                f"The rows of column {column.label!r} are labelled by that Param's own index, but "
                "each row is a scenario. Give each entry a column, and each scenario a row."
            )
        return params
    if is_dict and not entries.knows(column.name):
        hint = (
            f"{entries.nearest(column.name)} The keys of a dict name Params. If they are a "
            "workbook's sheets, choose among them with sheet_name=."
        )
    elif any(map(entries.has, index)) or _labels_are_keys(index, column, entries):
        hint = "Each row must be a scenario. If each column is one, transpose the table with .T."
    else:
        hint = _about_width(column, entries) or entries.nearest(column.label)
    headings = [*filter(None, index.names), *(each.label for each in columns)]
    raise ModelError(
        f"Column {column.label!r} names no mutable Param of the model. {hint} {as_read(headings)}"
    )


def _about_width(column: Column, entries: Entries) -> str:
    if not (whole := entries.whole(column.name)) or None in column.headings:
        return ""
    if len(column.headings) <= (width := len(whole.dimensions)):
        return ""
    return (
        f"That Param has {counted(width, 'dimension')}, but its index is read from "
        f"{list(column.headings)}. Drop the columns that are no part of it."
    )


def _labels_are_keys(index: pd.Index, column: Column, entries: Entries) -> bool:
    # Numbers prove nothing: they label scenarios as readily as periods.
    if index.inferred_type not in ("string", "mixed") or not (whole := entries.whole(column.name)):
        return False
    return len(index) > 0 and set(index) <= set(whole.keys or ())


def _numbers_of(
    column: Column, notation: Notation, index: pd.Index, keeps_blanks: bool
) -> FloatArray:
    numbers = notation.numbers(column.cells)
    for place in np.flatnonzero(np.isnan(numbers)):
        cell, scenario = column.cells[place], index[column.rows[place]]
        cell = cell.item() if isinstance(cell, np.generic) else cell
        if not is_blank(cell):
            raise ModelError(
                f"Scenario '{scenario}' has the value {cell!r} in column {column.label!r}. "
                f"{notation.fault(cell)}"
            )
        if not keeps_blanks:
            raise ModelError(
                f"Scenario '{scenario}' has no value in column {column.label!r}. "
                "Give it a number, or pass blanks='keep' to keep the model's value. pandas "
                "also reads a spreadsheet's error, such as #N/A or #DIV/0!, as blank: mend that "
                "in the file."
            )
    return numbers


def _refuse_params_as_labels(index: pd.Index, params: dict[int, Any], entries: Entries) -> None:
    """Numbers under a Param's name may be meant as its values or as labels, so neither is assumed.

    `params` are those that the columns set, by id.
    """
    for level, name in enumerate(index.names):
        if all(id(each) in params for each in entries.named_by(name)):
            continue
        labels = index.get_level_values(level).to_numpy(object)
        if any(is_number(label) for label in labels):
            raise ModelError(
                f"The scenarios are labelled by {name!r}, which names a Param or a fixed variable "
                "and would not set it. To set it, make it a column: read the file without "
                "index_col=, or call .reset_index(). If it only labels them, give it another name."
            )
