"""List the components of a model with their full names, in linear time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import pandas as pd
from pyomo.core.base import Constraint, Expression, Param, Var
from pyomo.core.base.param import ParamData
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.expression import IExpression
from pyomo.core.kernel.parameter import IParameter
from pyomo.core.kernel.variable import IVariable

from pyomo_surrogate.core.arrays import IndexArray
from pyomo_surrogate.model.expressions.loops import addresses
from pyomo_surrogate.model.naming import indexed_names, names_of
from pyomo_surrogate.reports.names.indexing import dimensions_of
from pyomo_surrogate.reports.names.spelling import Key, as_index, as_key

VARIABLE_TYPES, CONSTRAINT_TYPES = (Var, IVariable), (Constraint, IConstraint)
EXPRESSION_TYPES, PARAM_TYPES = (Expression, IExpression), (Param, IParameter)


class Step(NamedTuple):
    """A block on the way from the model down to a component."""

    name: str
    key: Key = ()
    dimensions: tuple[str, ...] = ()


@dataclass(frozen=True)
class Group:
    """The rows of one component. It holds nothing of the model, so a report can outlive that."""

    name: str
    rows: Sequence[int]
    # None for a component without an index.
    keys: list[Any] | None
    dimensions: tuple[str, ...]
    local_name: str
    blocks: tuple[Step, ...]

    @property
    def family(self) -> tuple[str, ...]:
        """What it has in common with its like in the other members of its blocks."""
        return *(block.name for block in self.blocks), self.local_name


class Inventory:
    def __init__(self, model: Any, wanted: Callable[[Any], bool]) -> None:
        self._wanted = wanted
        self._ways: dict[int, tuple[Step, ...]] = {}
        # What the full names of the model's own components begin with.
        self.prefix = "" if root_of(model) is model else f"{model.name}."
        self.members: list[Any] = []
        self.names: list[str] = []
        self.groups: list[Group] = []
        # The rows of these belong to other groups.
        self.references: list[Group] = []

    def add_single(self, member: Any) -> None:
        if self._wanted(member):
            name = member.name
            self._add(name, [member], [name], None, (), *self._place(member))

    def add_missing(self, members: list[Any]) -> None:
        missing = compress(members, positions(members, self.members) < 0)
        wanted = list({id(each): each for each in missing if self._wanted(each)}.values())
        # Pyomo's own `name` raises for a member of a component that has been cleared.
        for member, name in zip(wanted, names_of(wanted), strict=True):
            self._add(name, [member], [name], None, (), name, ())

    def add_indexed(self, component: Any) -> None:
        # items() would scan the whole index set of a sparse component, which can be vast.
        name, (keys, members) = component.name, self._select(component._data)
        dimensions = dimensions_of(component)
        self._add(
            name, members, indexed_names(name, keys), keys, dimensions, *self._place(component)
        )

    def add_container(self, container: Any) -> None:
        keys, members = self._select(dict(_leaves(container)))
        names = [member.name for member in members]
        self._add(container.name, members, names, keys, (), *self._place(container))

    def add_references(self, references: list[Any]) -> None:
        selected = [self._select(dict(reference.items())) for reference in references]
        everything = [member for _, members in selected for member in members]
        self.add_missing(everything)
        rows = iter(positions(everything, self.members).tolist())
        for each, (keys, _) in zip(references, selected, strict=True):
            own = [next(rows) for _ in keys]
            group = Group(each.name, own, keys, dimensions_of(each), *self._place(each))
            self.references.append(group)

    def extend(self, other: "Inventory") -> None:
        """Add the components of another inventory that have any members."""
        first = len(self.members)
        for own, groups in ((self.groups, other.groups), (self.references, other.references)):
            own += (replace(g, rows=[first + row for row in g.rows]) for g in groups if g.rows)
        self.members += other.members
        self.names += other.names

    def _select(self, members: Mapping[Any, Any]) -> tuple[list[Any], list[Any]]:
        kept = list(map(self._wanted, members.values()))
        return list(compress(members, kept)), list(compress(members.values(), kept))

    def _add(self, name: str, members: list[Any], names: list[str], *rest: Any) -> None:
        first = len(self.members)
        self.groups.append(Group(name, range(first, first + len(members)), *rest))
        self.members += members
        self.names += names

    def _place(self, component: Any) -> tuple[str, tuple[Step, ...]]:
        if isinstance(component, ICategorizedObject):
            return str(component.storage_key), self._way_to(component.parent)
        return component.local_name, self._way_to(component.parent_block())

    def _way_to(self, block: Any) -> tuple[Step, ...]:
        if id(block) not in self._ways:
            outer, step = _step_to(block)
            self._ways[id(block)] = () if outer is None else (*self._way_to(outer), step)
        return self._ways[id(block)]


def variables_of(model: Any) -> Inventory:
    """Those of deactivated blocks count too, because active constraints may use them."""
    return _inventory(model, Var, IVariable, None, lambda _: True)


def constraints_of(model: Any, solved: list[Any] | None = None) -> Inventory:
    """Those that were part of a solve, or else those that are active now."""
    if solved is None:
        return _inventory(model, Constraint, IConstraint, True, lambda member: member.active)
    wanted = set(map(id, solved))
    return _inventory(model, Constraint, IConstraint, None, lambda member: id(member) in wanted)


def expressions_of(model: Any) -> Inventory:
    return _inventory(model, Expression, IExpression, None, lambda _: True)


def mutable_params_of(model: Any) -> Inventory:
    """The entries that exist. Pyomo creates the others on first use, so no expression has them."""
    return _inventory(model, Param, IParameter, None, is_mutable)


def settable_of(model: Any) -> Inventory:
    """The mutable Params, and then the fixed variables."""
    inventory = mutable_params_of(model)
    fixed = _inventory(model, Var, IVariable, None, lambda variable: variable.fixed)
    inventory.extend(fixed)
    return inventory


def is_mutable(param: Any) -> bool:
    """False also for the bare numbers that a Reference to an immutable Param holds."""
    if isinstance(param, ParamData):
        return param.parent_component().mutable
    return isinstance(param, IParameter)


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
    inventory = Inventory(model, wanted)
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
        elif ctype is Param and not component.mutable:
            continue
        elif component.is_indexed():
            inventory.add_indexed(component)
        elif len(component) or ctype is Param:
            inventory.add_single(component)
    if references:
        inventory.add_references(references)
    return inventory


def _step_to(block: Any) -> tuple[Any, Step]:
    """The block that this one lies in, if any, and the step from there."""
    if not isinstance(block, ICategorizedObject):
        whole = block.parent_component()
        index = (as_key(block.index()), dimensions_of(whole)) if whole.is_indexed() else ((), ())
        return block.parent_block(), Step(whole.local_name, *index)
    key: Key = ()
    while block.parent is not None and not isinstance(block.parent, IBlock):
        key, block = as_key(block.storage_key) + key, block.parent
    return block.parent, Step(str(block.storage_key), key, ("index",) * len(key))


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
        key = path + as_key(child.storage_key)
        if child._is_container:
            yield from _leaves(child, key)
        else:
            yield as_index(key), child
