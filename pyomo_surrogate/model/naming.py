"""Pyomo's own names for many components, several times as fast as asking each."""

from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from typing import Any

from pyomo.core.base.component import ComponentData
from pyomo.core.base.component_namer import index_repr, name_repr
from pyomo.core.kernel.base import ICategorizedObject


def names_of(members: list[Any]) -> list[str]:
    names = [""] * len(members)
    owners = [
        id(each.parent_component()) if isinstance(each, ComponentData) else 0 for each in members
    ]
    for owner, run in groupby(
        sorted(range(len(owners)), key=owners.__getitem__), owners.__getitem__
    ):
        places = list(run)
        whole = members[places[0]].parent_component() if owner else None
        if whole is not None and whole.is_indexed():
            own = indexed_names(whole.name, [members[k]._index for k in places])
        else:
            own = [members[k].name for k in places]
        for k, name in zip(places, own, strict=True):
            names[k] = name
    return names


def unique_names(members: list[Any]) -> list[str]:
    """As `names_of`, but it tells the keys 1 and "1" of a kernel container apart."""
    names = names_of(members)
    for k, member in enumerate(members):
        if isinstance(member, ICategorizedObject):
            names[k] = member.getname(fully_qualified=True, convert=repr)
    return names


def indexed_names(prefix: str, keys: list[Any]) -> list[str]:
    """Worked out a dimension at a time."""
    kinds = set(map(type, keys))
    if tuple not in kinds:
        indices: Iterable[str] = _spellings(keys)
    elif kinds == {tuple} and len(widths := set(map(len, keys))) == 1 and min(widths) > 1:
        dimensions = (list(map(itemgetter(i), keys)) for i in range(min(widths)))
        indices = map(",".join, zip(*map(_spellings, dimensions), strict=True))
    else:
        return [prefix + index_repr(key) for key in keys]
    return [f"{prefix}[{index}]" for index in indices]


def _spellings(parts: list[Any]) -> Iterable[str]:
    kinds = set(map(type, parts))
    if kinds == {int}:
        return map(repr, parts)
    # Of other kinds, equal values may be spelt differently: 1 and 1.0, or one time in two zones.
    if kinds == {str}:
        return map({text: name_repr(text) for text in set(parts)}.__getitem__, parts)
    return map(name_repr, parts)
