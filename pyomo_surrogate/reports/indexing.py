"""Turn the keys of a Pyomo component into a pandas index."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd


def index_of(keys: list[Any], levels: tuple[str, ...]) -> pd.Index:
    """One level for each dimension. Keys of unequal length stay whole, in a single level."""
    widths = {len(key) if type(key) is tuple else 1 for key in keys} or {len(levels) or 1}
    width = widths.pop() if len(widths) == 1 else 1
    if len(levels) != width:
        levels = ("index",) if width == 1 else tuple(f"index_{i + 1}" for i in range(width))
    if width == 1:
        return _level(keys).rename(levels[0])
    parts = [_level([key[position] for key in keys]) for position in range(width)]
    return pd.MultiIndex.from_arrays(parts, names=levels)


def _level(values: Sequence[Any]) -> pd.Index:
    # Left to itself, pandas would turn the 1 in [1, 2.5] into 1.0, and None into NaN.
    kinds = set(map(type, values))
    plain = len(kinds) == 1 and issubclass(kinds.pop(), str | int | float | np.number | date)
    return pd.Index(values, dtype=None if plain else object, tupleize_cols=False)
