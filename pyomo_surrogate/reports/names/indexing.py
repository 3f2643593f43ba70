"""Turn the keys of a Pyomo component into a pandas index, with levels named after its sets."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice

from pyomo_surrogate.reports.names.spelling import Key, as_key


def index_of(keys: list[Any], dimensions: Sequence[str]) -> pd.Index:
    """One level for each dimension. Keys of unequal length stay whole, in a single level."""
    levels = distinct(dimensions)
    widths = {len(key) if type(key) is tuple else 1 for key in keys} or {len(levels) or 1}
    width = widths.pop() if len(widths) == 1 else 1
    if len(levels) != width:
        levels = ("index",) if width == 1 else tuple(f"index_{i + 1}" for i in range(width))
    if width == 1:
        return _level(keys).rename(levels[0])
    parts = [_level([key[position] for key in keys]) for position in range(width)]
    return pd.MultiIndex.from_arrays(parts, names=levels)


def distinct(names: Sequence[Any]) -> tuple[str, ...]:
    """Number the repeats: bus, bus_2."""
    seen: Counter[str] = Counter()
    found: list[str] = []
    for name in names:
        seen[name] += 1
        while (numbered := name if seen[name] == 1 else f"{name}_{seen[name]}") in found:
            seen[name] += 1
        found.append(numbered)
    return tuple(found)


def dimensions_of(component: Any) -> tuple[str, ...]:
    """The set behind each dimension of the index, or none if their number varies."""
    if component.is_reference() and isinstance(component.referent, IndexedComponent_slice):
        return next((dimensions for _, dimensions, _ in walk(component.referent)), ())
    return tuple(_dimensions(component.index_set()) or ())


def walk(sliced: IndexedComponent_slice) -> Iterator[tuple[Key, tuple[str, ...], Any]]:
    """Each component of a slice, after the key and the dimensions that its wildcards stand for."""
    sliced = sliced.duplicate()
    # Blocks need not all have the same components.
    sliced.key_errors_generate_exceptions = sliced.attribute_errors_generate_exceptions = False
    iterator, dimensions = iter(sliced), None
    for component in iterator:
        # No public name tells which components the wildcards run over.
        runs = [run for run in iterator._iter_stack if run is not None and run.last_index]
        if dimensions is None:
            dimensions = tuple(
                name
                for run in runs
                for position, name in enumerate(dimensions_of(run.component))
                if position not in run.fixed
            )
        yield as_key(iterator.get_last_index_wildcards()) if runs else (), dimensions, component


def _dimensions(index_set: Any) -> list[str] | None:
    names: list[str] = []
    for factor in index_set.subsets(expand_all_set_operators=False):
        if not isinstance(width := factor.dimen, int):
            return None
        block = factor.parent_block()
        is_named = block is not None and block.component(factor.local_name) is factor
        own = factor.local_name if is_named else "index"
        names += [own] if width == 1 else _inherited(factor) or _numbered(own, width)
    return names


def _inherited(tuples: Any) -> list[str] | None:
    """The names that a set of tuples takes from the sets that it lies within."""
    return None if tuples.domain is tuples else _dimensions(tuples.domain)


def _numbered(name: str, width: int) -> list[str]:
    return [f"{name}_{position + 1}" for position in range(width)]


def _level(values: Sequence[Any]) -> pd.Index:
    # Left to itself, pandas would turn the 1 in [1, 2.5] into 1.0, and None into NaN.
    kinds = set(map(type, values))
    plain = len(kinds) == 1 and issubclass(kinds.pop(), str | int | float | np.number | date)
    return pd.Index(values, dtype=None if plain else object, tupleize_cols=False)
