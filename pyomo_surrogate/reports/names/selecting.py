"""What a caller means by components: such objects, their names, slices, References or lists."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

from pyomo.core.base import Param
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.kernel.base import ICategorizedObject

from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.model.expressions.nodes import as_float
from pyomo_surrogate.model.extract import Extraction
from pyomo_surrogate.reports.names.directory import Directory, Selection, look_up, nearest
from pyomo_surrogate.reports.names.indexing import dimensions_of, walk
from pyomo_surrogate.reports.names.inventory import (
    CONSTRAINT_TYPES,
    EXPRESSION_TYPES,
    PARAM_TYPES,
    VARIABLE_TYPES,
    Inventory,
    constraints_of,
    is_mutable,
    mutable_params_of,
    root_of,
    variables_of,
)
from pyomo_surrogate.reports.names.spelling import Key, as_index, as_key, without_keys

Part = tuple[Key, tuple[str, ...], Any]


def is_component(given: Any) -> bool:
    return isinstance(given, ComponentBase | ICategorizedObject)


def flattened(given: Any) -> Iterator[Any]:
    """Take lists, slices and References apart. The last two give their active parts alone."""
    if (parts := _parts(given)) is not None:
        if not parts:
            _refuse_broken(given)
        yield from (part for *_, part in parts if getattr(part, "active", True))
    elif isinstance(given, Iterable) and not isinstance(given, str) and not is_component(given):
        for part in given:
            yield from flattened(part)
    else:
        yield given


def select(
    given: Any, directories: Sequence[Directory], root: int, absent: str
) -> tuple[int, Selection]:
    """The rows for one table, and which of the directories has them.

    `root` is the id of the model, and `absent` ends a sentence on a name that none of them has.
    """
    if (parts := _parts(given)) is None:
        name = given if isinstance(given, str) else _name(given, root)
        if found := look_up(name, directories):
            return found
        raise ModelError(f"'{name}' {absent}{nearest(name, directories)}")
    named = [(key, dimensions, _name(part, root)) for key, dimensions, part in parts]
    for position, directory in enumerate(directories):
        rows: list[int] = []
        keys: list[Any] = []
        for key, outer, name in named:
            if part := directory.exact(name):
                rows += part.rows
                inner = [()] if part.keys is None else map(as_key, part.keys)
                keys += (as_index(key + each) for each in inner)
                dimensions = outer + part.dimensions
        if rows:
            return position, Selection(rows, None if keys == [()] else keys, dimensions)
    raise ModelError(f"The slice or Reference {given} {absent}")


class Members:
    """Finds the single variables, constraints and Params that an analysis is asked about."""

    def __init__(self, model: Any, extraction: Extraction, function: str) -> None:
        self._model, self._extraction, self._function = model, extraction, function

    def of(self, given: Any) -> list[Any]:
        """Each once, less the inactive ones of a whole."""
        members = (member for part in flattened(given) for member in self._singles(part))
        found = list({id(member): member for member in members}.values())
        for param in filter(is_mutable, found):
            if root_of(param) is not root_of(self._model):
                raise ModelError(f"'{param.name}' is not a part of the model that was given.")
            if math.isnan(as_float(param)):
                raise ModelError(f"Param '{param.name}' holds no number.")
        return found

    def _singles(self, given: Any) -> Iterable[Any]:
        if isinstance(given, str):
            return self._named(given)
        if not is_component(given):
            is_number = not math.isnan(as_float(given))
            raise ModelError(
                f"{self._function}() takes constraints, variables and mutable Params, not a "
                f"{type(given).__name__}."
                + is_number
                * " A Param gives plain numbers unless it has mutable=True."
            )
        if given.ctype not in VARIABLE_TYPES + CONSTRAINT_TYPES + PARAM_TYPES:
            raise ModelError(f"'{given.name}' is neither a constraint nor a variable nor a Param.")
        if getattr(given, "_is_container", False):
            return given.components()
        if given.ctype is Param:
            if not given.parent_component().mutable:
                raise ModelError(
                    f"Param '{given.name}' is immutable. Declare it with mutable=True."
                )
            # values() would create the entries that nothing has used.
            return given._data.values() if given.is_indexed() else [given]
        if given.is_indexed() and given.active:
            return [member for member in given.values() if member.active]
        return [given]

    def _named(self, name: str) -> Iterable[Any]:
        inventories, directories = self._known
        if found := look_up(name, directories):
            return [inventories[found[0]].members[row] for row in found[1].rows]
        if isinstance(self._model, BlockData):
            for param in self._model.component_objects(Param):
                if not param.mutable and without_keys(param.name) == without_keys(name):
                    return self._singles(param)
        raise ModelError(
            f"The model has no mutable Param, variable or active constraint named '{name}'."
            + nearest(name, directories)
        )

    @cached_property
    def _known(self) -> tuple[list[Inventory], list[Directory]]:
        inventories = [
            each(self._model) for each in (variables_of, constraints_of, mutable_params_of)
        ]
        inventories[0].add_missing(self._extraction.variables)
        return inventories, list(map(Directory.of, inventories))


def _parts(given: Any) -> list[Part] | None:
    if isinstance(given, IndexedComponent_slice):
        return list(walk(given))
    if isinstance(given, ComponentBase) and given.is_reference():
        dimensions = dimensions_of(given)
        return [(as_key(key), dimensions, member) for key, member in given.items()]
    return None


def _refuse_broken(empty: Any) -> None:
    try:
        list(empty)
    except (AttributeError, KeyError) as error:
        raise ModelError(f"The slice {empty} leads to nothing: {error}") from None


def _name(component: Any, root: int) -> str:
    if not is_component(component):
        raise ModelError(
            f"table() needs a variable or a constraint, not a {type(component).__name__}."
        )
    if component.ctype not in VARIABLE_TYPES + CONSTRAINT_TYPES + EXPRESSION_TYPES:
        raise ModelError(
            f"'{component.name}' is neither a variable nor a constraint, nor a named Expression. "
            "For those of many blocks, give a slice such as model.unit[:].output."
        )
    if id(root_of(component)) != root:
        raise ModelError(
            f"'{component.name}' belongs to another model than these tables do. "
            "To look it up here all the same, give its name as a string."
        )
    return component.name
