"""List the variables and constraints of a model with their full names, in linear time."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import compress
from operator import itemgetter
from typing import Any

import pandas as pd
from pyomo.core.base import Constraint, Var
from pyomo.core.base.component_namer import index_repr, name_repr
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.variable import IVariable

from pyomo_surrogate.core.arrays import IndexArray
from pyomo_surrogate.plugin.read.loops import addresses

VARIABLE_TYPES, CONSTRAINT_TYPES = (Var, IVariable), (Constraint, IConstraint)


@dataclass(frozen=True)
class Group:
    """The rows of one component. It holds nothing of the model, so a report can outlive that."""

    name: str
    rows: slice
    # None for a component without an index.
    keys: list[Any] | None
    levels: tuple[str, ...] = ()


class Inventory:
    def __init__(self, wanted: Callable[[Any], bool]) -> None:
        self._wanted = wanted
        self.members: list[Any] = []
        self.names: list[str] = []
        self.groups: list[Group] = []

    def add_single(self, member: Any) -> None:
        if self._wanted(member):
            name = member.name
            self._add(name, [member], [name], None)

    def add_missing(self, members: list[Any]) -> None:
        missing = compress(members, positions(members, self.members) < 0)
        for member in {id(member): member for member in missing}.values():
            self.add_single(member)

    def add_indexed(self, component: Any) -> None:
        # items() would scan the whole index set of a sparse component, which can be vast.
        name, (keys, members) = component.name, self._select(component._data)
        self._add(name, members, _names(name, keys), keys, level_names(component))

    def add_container(self, container: Any) -> None:
        keys, members = self._select(dict(_leaves(container)))
        self._add(container.name, members, [member.name for member in members], keys)

    def _select(self, members: Mapping[Any, Any]) -> tuple[list[Any], list[Any]]:
        kept = list(map(self._wanted, members.values()))
        return list(compress(members, kept)), list(compress(members.values(), kept))

    def _add(
        self,
        name: str,
        members: list[Any],
        names: list[str],
        keys: list[Any] | None,
        levels: tuple[str, ...] = (),
    ) -> None:
        first = len(self.members)
        self.groups.append(Group(name, slice(first, first + len(members)), keys, levels))
        self.members += members
        self.names += names


def variables_of(model: Any) -> Inventory:
    """Those of deactivated blocks count too, because active constraints may use them."""
    return _inventory(model, Var, IVariable, None, lambda _: True)


def constraints_of(model: Any, solved: list[Any] | None = None) -> Inventory:
    """Those that were part of a solve, or else those that are active now."""
    if solved is None:
        return _inventory(model, Constraint, IConstraint, True, lambda member: member.active)
    wanted = set(map(id, solved))
    return _inventory(model, Constraint, IConstraint, None, lambda member: id(member) in wanted)


def positions(members: list[Any], among: list[Any]) -> IndexArray:
    """Where each of `members` stands in `among`, or −1."""
    return pd.Index(addresses(among)).get_indexer(pd.Index(addresses(members)))


def root_of(component: Any) -> Any:
    """The model that a component is part of."""
    if not isinstance(component, ICategorizedObject):
        return component.model()
    return component if component.parent is None else root_of(component.parent)


def _inventory(
    model: Any, ctype: type, kernel_ctype: type, active: bool | None, wanted: Callable[[Any], bool]
) -> Inventory:
    inventory = Inventory(wanted)
    if isinstance(model, IBlock):
        for child in _kernel_children(model, kernel_ctype, active):
            if child._is_container:
                inventory.add_container(child)
            else:
                inventory.add_single(child)
        return inventory
    references = []
    for component in model.component_objects(ctype, active=active):
        if component.is_reference():
            references.append(component)
        elif component.is_indexed():
            inventory.add_indexed(component)
        elif len(component):
            inventory.add_single(component)
    if references:
        inventory.add_missing([member for each in references for member in each.values()])
    return inventory


def _kernel_children(block: Any, ctype: type, active: bool | None) -> Iterator[Any]:
    for child in block.children():
        if active and not child.active:
            continue
        if child.ctype is IBlock:
            yield from _kernel_children(child, ctype, active)
        elif child.ctype is ctype:
            yield child


def _leaves(container: Any, path: tuple = ()) -> Iterator[tuple[Any, Any]]:
    for child in container.children():
        step = child.storage_key
        key = path + (step if type(step) is tuple else (step,))
        if child._is_container:
            yield from _leaves(child, key)
        else:
            yield key[0] if len(key) == 1 else key, child


def _names(prefix: str, keys: list[Any]) -> list[str]:
    """Pyomo's own names, worked out a dimension at a time, which is several times as fast."""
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


def level_names(component: Any) -> tuple[str, ...]:
    """A distinct name for each dimension of the index, or none if their number varies."""
    names = _dimensions(component.index_set())
    if names is None:
        return ()
    seen: Counter[str] = Counter()
    distinct: list[str] = []
    for name in names:
        seen[name] += 1
        while (numbered := name if seen[name] == 1 else f"{name}_{seen[name]}") in distinct:
            seen[name] += 1
        distinct.append(numbered)
    return tuple(distinct)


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
