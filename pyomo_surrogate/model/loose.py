"""Constraints as a caller hands them over: relations, components, and lists of these."""

from collections.abc import Iterable, Iterator
from typing import Any

from pyomo.core.base.component import ComponentBase
from pyomo.core.base.constraint import Constraint, ScalarConstraint
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.expr.relational_expr import InequalityExpression, RelationalExpression
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.kernel.constraint import IConstraint

from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.model.tie_breaks import NAME_LENGTH


class _Loose(ScalarConstraint):
    """It belongs to no model."""

    def getname(self, *_: Any, **__: Any) -> str:
        """Pyomo would put quotes around a name with brackets."""
        return self._name


def entries_of(given: Any) -> Iterator[Any]:
    """Take lists, slices and indexed constraints apart."""
    if isinstance(given, ComponentBase | ICategorizedObject):
        if not _is_constraint(given):
            yield given
        elif getattr(given, "_is_container", False):
            yield from given.components(active=None)
        else:
            yield from given.values() if getattr(given, "is_indexed", bool)() else [given]
    elif isinstance(given, str) or _is_bounded_body(given):
        yield given
    elif isinstance(given, Iterable | IndexedComponent_slice):
        for part in given:
            yield from entries_of(part)
    else:
        yield given


def as_constraint(entry: Any, name: str) -> Any:
    """A component keeps its own name."""
    if _is_constraint(entry):
        return entry
    if entry is Constraint.Infeasible:
        # Pyomo 6.9.2 takes no such constraint, but it takes 1 <= 0.
        entry = InequalityExpression((1, 0), False)
    if not isinstance(entry, RelationalExpression | tuple):
        raise ModelError(
            f"'{name}' must be a linear constraint on variables, such as model.x >= 3, "
            f"not the {type(entry).__name__} '{str(entry)[:NAME_LENGTH]}'."
        )
    strict = getattr(entry, "strict", False)
    if any(strict) if isinstance(strict, tuple) else strict:
        raise ModelError(f"'{name}' is a strict inequality. Write it with <= or >=.")
    constraint = _Loose(name=name)
    constraint.construct()
    try:
        constraint.set_value(entry)
    except ValueError as error:
        raise ModelError(f"'{name}' cannot be read: {error}") from None
    return constraint


def _is_constraint(given: Any) -> bool:
    is_component = isinstance(given, ComponentBase | ICategorizedObject)
    return is_component and given.ctype in (Constraint, IConstraint)


def _is_bounded_body(given: Any) -> bool:
    """Pyomo's form (lower, body, upper)."""
    is_triple = isinstance(given, tuple) and len(given) == 3
    return (
        is_triple
        and all(each is None or _is_number(each) for each in given)
        and given[1] is not None
    )


def _is_number(given: Any) -> bool:
    is_plain = isinstance(given, int | float) and not isinstance(given, bool)
    return is_plain or getattr(given, "is_numeric_type", bool)()
