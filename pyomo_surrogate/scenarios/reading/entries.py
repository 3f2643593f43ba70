"""Find the entries of mutable Params, or the fixed variables, that a column means."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from typing import Any, Self

from pyomo.core.base import ComponentUID, Param, Var
from pyomo.core.base.block import BlockData

from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.reports.names.directory import Directory, Selection, look_up, nearest
from pyomo_surrogate.reports.names.indexing import distinct
from pyomo_surrogate.reports.names.inventory import is_mutable, settable_of
from pyomo_surrogate.reports.names.spelling import (
    ANY_PART,
    Key,
    as_index,
    as_key,
    has_wildcard,
    parse_key,
    parse_name,
    resembles,
    without_keys,
)
from pyomo_surrogate.scenarios.reading.shapes import Column

# An index set may be a vast product. Only so many of its keys are searched for a likeness.
MOST_SEARCHED = 100_000
_ABSENT = object()


class Entries:
    """On exit, it removes the entries that Pyomo had not yet created when a column named them."""

    def __init__(self, model: Any) -> None:
        self._model, self._inventory = model, settable_of(model)
        self._directory = Directory.of(self._inventory)
        self._wholes: dict[str, Selection | None] = {}
        self._created: list[tuple[Any, Any]] = []

    def __enter__(self) -> Self:
        # A scalar Param without a value has no entry either.
        scalars = (each for each in self._inventory.members if isinstance(each, Param))
        self._created += [(each, None) for each in scalars if not each._data]
        return self

    def __exit__(self, *_: object) -> None:
        for component, index in self._created:
            component._data.pop(index, None)

    def has(self, name: Any) -> bool:
        return isinstance(name, str) and self._directory.exact(name) is not None

    def knows(self, name: Any) -> bool:
        """As `has`, but for any spelling and any key."""
        return isinstance(name, str) and (
            self.has(name) or self.whole(without_keys(name)) is not None
        )

    def is_single(self, name: Any) -> bool:
        return (found := self.whole(name)) is not None and found.keys is None

    def whole(self, name: Any) -> Selection | None:
        if not isinstance(name, str):
            return None
        if name not in self._wholes:
            found = look_up(name, [self._directory])
            self._wholes[name] = found and found[1]
        return self._wholes[name]

    def of(self, column: Column) -> list[Any]:
        """Empty if the model has no such entry."""
        if not isinstance(name := column.name, str):
            return []
        if not column.key:
            if (found := self.whole(name)) and found.rows:
                return self._members(found)
            return self._by_uid(name) or self._unused(column, ())
        keys = self._readings(column)
        for key in keys:
            if found := self._directory.typed(name, key):
                return self._members(found)
        return next(filter(None, (self._unused(column, key) for key in keys)), [])

    def named_by(self, name: Any) -> list[Any]:
        """The entries that a name means. A Param that has no such entry stands for itself."""
        if (found := self.whole(name)) and found.rows:
            return self._members(found)
        return [component] if isinstance(component := self._component(name), Param) else []

    def keys_in_order(self, column: Column) -> list[Any]:
        """The index of the whole Param that a column names, if it has an order."""
        component = None if column.key else self._component(column.name)
        is_ordered = isinstance(component, Param | Var) and component.index_set().isordered()
        return list(component.index_set()) if is_ordered and component is not None else []

    def nearest(self, label: Any) -> str:
        return nearest(str(label), [self._directory]).lstrip() or "It has none."

    def _members(self, found: Selection) -> list[Any]:
        return [self._inventory.members[row] for row in found.rows]

    def _readings(self, column: Column) -> list[Key]:
        key, whole = column.key, self.whole(column.name)
        if len(key) == 1 and isinstance(text := key[0], str):
            # One cell may hold all the parts: "a,1", "(a, 1)" or "[a,1]".
            inner = text.strip()
            inner = inner[1:-1] if inner[:1] + inner[-1:] in ("()", "[]") else inner
            return [key, (...,) if inner == "*" else parse_key(inner)]
        headings = [str(heading).strip().casefold() for heading in column.headings]
        levels = [level.casefold() for level in distinct(whole.dimensions)] if whole else []
        if len(headings) == len(key) and sorted(headings) == sorted(levels):
            key = tuple(key[headings.index(level)] for level in levels)
        return [key, tuple(ANY_PART if part == "*" else part for part in key)]

    def _by_uid(self, name: str) -> list[Any]:
        """Those spellings of a ComponentUID that differ from the name, matched as text."""
        if not isinstance(self._model, BlockData) or not set(name) & set(":|!"):
            return []
        for member in self._inventory.members:
            # Some keys have no such spelling.
            with suppress(Exception):
                if name in map(ComponentUID(member).get_repr, (1, 2)):
                    return [member]
        return []

    def _component(self, name: Any) -> Any:
        """The component that a name leads to. Where it leaves a block's key open, any will do."""
        found = self._model
        terms = parse_name(name) if isinstance(name, str) else None
        for position, (local, key) in enumerate(terms or [], start=1):
            if not isinstance(found, BlockData) or (found := found.component(local)) is None:
                return None
            if position < len(terms or []) and found.is_indexed():
                blocks = found.items()
                if key is not None and not has_wildcard(key):
                    blocks = (pair for pair in blocks if _agrees(key, pair[0]))
                found = next((block for _, block in blocks), None)
        return found if terms else None

    def _unused(self, column: Column, key: Key) -> list[Any]:
        """An entry that the inventory lacks. Raise ModelError for what is no mutable Param."""
        if (component := self._component(column.name)) is None:
            return []
        if isinstance(component, Var):
            raise ModelError(
                f"Column {column.label!r} names a component that is not a mutable Param, and no "
                f"fixed member of the variable '{component.name}'. Scenarios can set a variable "
                "once it is fixed."
            )
        if not isinstance(component, Param):
            raise ModelError(
                f"Column {column.label!r} names a component that is not a mutable Param "
                "or a fixed variable."
            )
        is_reference = component.is_reference()
        if not (all(map(is_mutable, component.values())) if is_reference else component.mutable):
            raise ModelError(
                f"Column {column.label!r} names an immutable Param. Declare it with mutable=True."
            )
        *outer, (_, own) = parse_name(column.name) or []
        blocks = _blocks_of(component)
        if any(
            has_wildcard(parts) if parts else is_indexed
            for (_, parts), is_indexed in zip(reversed(outer), blocks, strict=False)
        ):
            return []
        key = (*(own or ()), *key)
        if not component.is_indexed():
            return [] if key else [component]
        if not key or has_wildcard(key) or (index := _index_in(component, key)) is _ABSENT:
            return []
        if index not in component._data and not is_reference:
            self._created.append((component, index))
        return [component[index]]


def _blocks_of(component: Any) -> Iterable[bool]:
    """Whether each block around it is indexed, from the inside out."""
    while (component := component.parent_block()) is not None:
        yield component.parent_component().is_indexed()


def _agrees(key: Key, index: Any) -> bool:
    return len(key) == len(as_key(index)) and all(map(resembles, key, as_key(index)))


def _index_in(component: Any, key: Key) -> Any:
    indices = component.index_set()
    if as_index(key) in indices:
        return as_index(key)
    known = islice(indices, MOST_SEARCHED) if indices.isfinite() else ()
    return next((index for index in known if _agrees(key, index)), _ABSENT)
