"""A variable of several dimensions as a grid, with time across where a level is time."""

import re
from collections.abc import Iterator
from datetime import date, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.reports.export.files import Tables

# A sparse variable gets no grid with more cells than this, and this many for each of its values.
MOST_CELLS, MOST_CELLS_PER_VALUE = 100_000, 20

_TIME_TYPES = (date, time, timedelta, pd.Period, np.datetime64)
_TIME_NAMES = re.compile(
    r"^t$|(^|_)(time|timestep|period|snapshot|date|minute|hour|(week)?day|week|month|quarter|"
    r"season|year)s?($|_|\d)",
    re.IGNORECASE,
)


def grids_of(tables: Tables, outer: int = 0) -> Iterator[tuple[str, pd.DataFrame]]:
    """The first `outer` levels of each table are not the variable's own."""
    for name, table in tables:
        if table.index.nlevels - outer >= 2 and (grid := _grid(table["value"], outer)) is not None:
            yield f"{name} grid", grid


def _grid(values: pd.Series, outer: int) -> pd.DataFrame | None:
    """Unlike `unstack`, it keeps the model's order of the keys."""
    index: Any = values.index
    across = max(range(outer, index.nlevels), key=lambda k: (_likeness_to_time(index, k), k))
    down = index.droplevel(across)
    rows, labels = down.factorize(use_na_sentinel=False)
    columns, headings = index.get_level_values(across).factorize(use_na_sentinel=False)
    if len(labels) * len(headings) > max(MOST_CELLS, MOST_CELLS_PER_VALUE * len(values)):
        return None
    cells = np.full((len(labels), len(headings)), np.nan)
    cells[rows, columns] = values.to_numpy()
    return pd.DataFrame(cells, labels.set_names(down.names), headings)


def _likeness_to_time(index: pd.Index, level: int) -> tuple[bool, bool]:
    keys = index.get_level_values(level)
    has_times = len(keys) > 0 and isinstance(keys[0], _TIME_TYPES)
    return has_times, bool(_TIME_NAMES.search(str(keys.name)))
