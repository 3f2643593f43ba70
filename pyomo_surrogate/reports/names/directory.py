"""The one place where a name becomes rows of a table."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import chain, compress
from typing import Any

from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.reports.names.inventory import Group, Inventory, Step
from pyomo_surrogate.reports.names.spelling import (
    ANY_PART,
    Key,
    Term,
    as_index,
    as_key,
    has_wildcard,
    loose,
    parse_name,
    resembles,
    spread,
)

# Looking for the nearest among more names than these would keep an error waiting.
MOST_COMPARED = 5000


@dataclass(frozen=True)
class Selection:
    rows: Sequence[int]
    # None for a single row that goes by its full name.
    keys: list[Any] | None = None
    dimensions: tuple[str, ...] = ()


class Directory:
    """The names of an inventory. It holds nothing of the model."""

    def __init__(
        self, names: list[str], prefix: str, groups: list[Group], references: list[Group]
    ) -> None:
        self.names, self._prefix, self._groups, self._references = names, prefix, groups, references
        self._entries: dict[tuple[str, ...], dict[Hashable, list[tuple[Key, int]]]] = {}
        self._places: dict[tuple[str, ...], dict[Hashable, list[Group]]] = {}

    @classmethod
    def of(cls, inventory: Inventory) -> "Directory":
        return cls(inventory.names, inventory.prefix, inventory.groups, inventory.references)

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Directory":
        groups, references = (
            [
                Group(**each | {"blocks": tuple(map(Step._make, each["blocks"]))})
                for each in plain[k]
            ]
            for k in ("groups", "references")
        )
        return cls(plain["names"], plain["prefix"], groups, references)

    def plain(self) -> dict[str, Any]:
        """As a pickle stores it."""
        groups, references = (
            [vars(group) | {"blocks": list(map(tuple, group.blocks))} for group in each]
            for each in (self._groups, self._references)
        )
        return {
            "names": self.names,
            "prefix": self._prefix,
            "groups": groups,
            "references": references,
        }

    def exact(self, name: str) -> Selection | None:
        """What has this very name, in full or within the block that stands for the model."""
        for full in (name, self._prefix + name):
            if group := self._by_name.get(full):
                return Selection(group.rows, group.keys, group.dimensions)
            if (row := self._rows.get(full)) is not None:
                return Selection([row])
        return None

    def typed(self, name: str, key: Key = ()) -> Selection | None:
        """What the name means with other spaces or quotes, or with keys left open.

        `key` fills the dimensions that the name leaves open.
        """
        for full in dict.fromkeys((name, self._prefix + name)):
            terms = parse_name(full) or []
            family = tuple(local for local, _ in terms)
            if family not in self._families:
                continue
            whole = (*(part for _, parts in terms for part in parts or ()), *key)
            if whole and not has_wildcard(whole) and (found := self._entry(family, whole, name)):
                return found
            if has_wildcard(key) or not key:
                found = _matching(self._likely(family, terms), terms)
                if found := _narrowed(found, key) if found and key else found:
                    return found
        return None

    def components(self) -> Iterator[tuple[str, Selection]]:
        """Each component with an index, be it its own or that of its blocks."""
        families = _by_family(self._groups)
        for family, groups in families.items():
            if any(block.key for group in groups for block in group.blocks):
                if found := _matching(groups, [(name, None) for name in family]):
                    yield ".".join(family), found
            elif (group := groups[0]).keys:
                yield group.name, Selection(group.rows, group.keys, group.dimensions)

    def candidates(self, name: str) -> list[str]:
        """The names among which to look for the one that was meant."""
        family = tuple(local for local, _ in parse_name(name) or ())
        groups = self._families.get(family, [])
        rows = [row for group in groups for row in group.rows] or range(len(self.names))
        return [
            *list(self._by_name)[:MOST_COMPARED],
            *(self.names[k] for k in rows[:MOST_COMPARED]),
        ]

    @cached_property
    def _by_name(self) -> dict[str, Group]:
        return {group.name: group for group in chain(self._references, self._groups)}

    @cached_property
    def _rows(self) -> dict[str, int]:
        return dict(zip(self.names, range(len(self.names)), strict=True))

    @cached_property
    def _families(self) -> dict[tuple[str, ...], list[Group]]:
        return _by_family(chain(self._groups, self._references))

    def _likely(self, family: tuple[str, ...], terms: list[Term]) -> list[Group]:
        """The groups in the block that the terms name, if they name just one."""
        if family not in self._places:
            places = self._places.setdefault(family, {})
            for group in self._families[family]:
                places.setdefault(_place(block.key for block in group.blocks), []).append(group)
        keys = [parts or () for _, parts in terms[:-1]]
        found = None if any(map(has_wildcard, keys)) else self._places[family].get(_place(keys))
        return found or self._families[family]

    def _entry(self, family: tuple[str, ...], given: Key, name: str) -> Selection | None:
        if family not in self._entries:
            entries = self._entries.setdefault(family, {})
            for group in self._families[family]:
                outer = tuple(part for block in group.blocks for part in block.key)
                for key, row in zip(_own_keys(group), group.rows, strict=True):
                    entries.setdefault(tuple(map(loose, outer + key)), []).append(
                        (outer + key, row)
                    )
        near = self._entries[family].get(tuple(map(loose, given)), [])
        rows = [row for key, row in near if key == given] or [
            row for key, row in near if all(map(resembles, given, key))
        ]
        if len(rows) > 1:
            first, second = (self.names[row] for row in rows[:2])
            raise ModelError(f"{name!r} could mean {first!r} or {second!r}. Give the exact name.")
        return Selection(rows) if rows else None


def look_up(name: str, directories: Sequence[Directory]) -> tuple[int, Selection] | None:
    """Which of the directories has the name, and where. An exact name always wins."""
    for read, text in ((Directory.exact, name), (Directory.exact, name.strip())):
        for position, directory in enumerate(directories):
            if found := read(directory, text):
                return position, found
    for position, directory in enumerate(directories):
        if found := directory.typed(name):
            return position, found
    return None


def nearest(name: str, directories: Sequence[Directory]) -> str:
    """A sentence for an error's end, with a space in front."""
    known = {each.casefold(): each for one in directories for each in one.candidates(name)}
    found = get_close_matches(name.casefold(), known, n=1, cutoff=0)
    return f" The nearest is {known[found[0]]!r}." if found else ""


def _by_family(groups: Iterable[Group]) -> dict[tuple[str, ...], list[Group]]:
    families = defaultdict(list)
    for group in groups:
        families[group.family].append(group)
    return dict(families)


def _place(keys: Iterable[Key]) -> Hashable:
    return tuple(tuple(map(loose, key)) for key in keys)


def _own_keys(group: Group) -> Iterable[Key]:
    return [()] if group.keys is None else map(as_key, group.keys)


def _matching(groups: list[Group], terms: list[Term]) -> Selection | None:
    """The members that fit, indexed by the dimensions that the terms leave open."""
    *outer, own = [(...,) if parts is None else parts for _, parts in terms]
    hits: list[tuple[bool, int, Key]] = []
    dimensions = None
    for group in groups:
        fits = [_fit(parts, block.key) for parts, block in zip(outer, group.blocks, strict=True)]
        if None in fits:
            continue
        is_exact = all(fit[0] for fit in fits if fit)
        is_open = [flag for fit in fits if fit for flag in fit[1]]
        start = tuple(compress((part for block in group.blocks for part in block.key), is_open))
        for key, row in zip(_own_keys(group), group.rows, strict=True):
            if fit := _fit(own, key):
                hits.append((is_exact and fit[0], row, (*start, *compress(key, fit[1]))))
                if dimensions is None:
                    sets = [(block.dimensions, block.key) for block in group.blocks]
                    names = [
                        name
                        for known, parts in (*sets, (group.dimensions, key))
                        for name in known or ["index"] * len(parts)
                    ]
                    dimensions = tuple(compress(names, is_open + fit[1]))
    if not (hits := [hit for hit in hits if hit[0]] or hits):
        return None
    rows, keys = [row for _, row, _ in hits], [as_index(key) for *_, key in hits]
    return Selection(rows, None if keys == [()] else keys, dimensions or ())


def _narrowed(whole: Selection, pattern: Key) -> Selection | None:
    pairs = zip(whole.rows, whole.keys or [()], strict=True)
    kept = {row: key for row, key in pairs if _fit(pattern, as_key(key))}
    return Selection(list(kept), list(kept.values()), whole.dimensions) if kept else None


def _fit(pattern: Key, key: Key) -> tuple[bool, list[bool]] | None:
    """If the key fits: whether it does so exactly, and which of its parts the pattern left open."""
    if (parts := spread(pattern, len(key))) is None:
        return None
    pairs = [(given, part) for given, part in zip(parts, key, strict=True) if given is not ANY_PART]
    if not all(given == part or resembles(given, part) for given, part in pairs):
        return None
    return all(given == part for given, part in pairs), [given is ANY_PART for given in parts]
