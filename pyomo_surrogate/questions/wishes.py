"""Read a wish as constraints that belong to no model."""

from collections.abc import Iterable, Iterator
from typing import Any

from pyomo.core.base.constraint import ScalarConstraint
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.expr.relational_expr import RelationalExpression

from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.model.expressions.nodes import leaves
from pyomo_surrogate.model.expressions.relations import sides
from pyomo_surrogate.model.tie_breaks import NAME_LENGTH, refuse_foreign
from pyomo_surrogate.reports.names.inventory import CONSTRAINT_TYPES
from pyomo_surrogate.reports.names.selecting import is_component


class _Wish(ScalarConstraint):
    def getname(self, *_: Any, **__: Any) -> str:
        """Pyomo would put quotes around a name with brackets."""
        return self._name


def read_wish(model: Any, wish: Any) -> list[Any]:
    """Relations are named `wish`, or `wish[0]` and so on. Components keep their own names."""
    entries = list(_entries(wish))
    if not entries:
        raise ModelError("The wish is empty. Give a constraint, such as model.x >= 3.")
    constraints = [
        _as_constraint(entry, "wish" if entry is wish else f"wish[{number}]")
        for number, entry in enumerate(entries)
    ]
    for each in constraints:
        found = leaves(*(side for side in sides(each) if side is not None))
        refuse_foreign(model, (leaf for leaf in found if leaf.is_variable_type()), "the wish")
    return constraints


def _entries(wish: Any) -> Iterator[Any]:
    if is_component(wish):
        if wish.ctype not in CONSTRAINT_TYPES:
            yield wish
        elif getattr(wish, "_is_container", False):
            yield from wish.components(active=None)
        else:
            yield from wish.values() if getattr(wish, "is_indexed", bool)() else [wish]
    elif isinstance(wish, str) or _is_bounded_body(wish):
        yield wish
    elif isinstance(wish, Iterable | IndexedComponent_slice):
        for part in wish:
            yield from _entries(part)
    else:
        yield wish


def _is_bounded_body(wish: Any) -> bool:
    """Pyomo's form (lower, body, upper)."""
    return (
        isinstance(wish, tuple)
        and len(wish) == 3
        and all(each is None or _is_number(each) for each in wish)
    )


def _is_number(given: Any) -> bool:
    is_plain = isinstance(given, int | float) and not isinstance(given, bool)
    return is_plain or getattr(given, "is_numeric_type", lambda: False)()


def _as_constraint(entry: Any, name: str) -> Any:
    if is_component(entry) and entry.ctype in CONSTRAINT_TYPES:
        return entry
    if not isinstance(entry, RelationalExpression | tuple):
        raise ModelError(
            f"'{name}' must be a linear constraint on variables, such as model.x >= 3, "
            f"not the {type(entry).__name__} '{str(entry)[:NAME_LENGTH]}'."
        )
    if isinstance(entry, RelationalExpression) and any(_strictness(entry)):
        raise ModelError(f"'{name}' is a strict inequality. Write it with <= or >=.")
    constraint = _Wish(name=name)
    constraint.construct()
    try:
        constraint.set_value(entry)
    except ValueError as error:
        raise ModelError(f"'{name}' cannot be read: {error}") from None
    return constraint


def _strictness(relation: Any) -> tuple[bool, ...]:
    strict = getattr(relation, "strict", False)
    return strict if isinstance(strict, tuple) else (strict,)
