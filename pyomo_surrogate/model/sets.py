"""Read special ordered sets."""

from collections import Counter
from typing import Any

import numpy as np

from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.core.problem import OrderedSet
from pyomo_surrogate.model import faults
from pyomo_surrogate.model.expressions.nodes import Kind, kind_of
from pyomo_surrogate.model.expressions.walker import Walker


def read_sets(walker: Walker, components: list[Any]) -> tuple[list[Any], tuple[OrderedSet, ...]]:
    """The components that restrict anything, and their sets. Every member gets a column."""
    kept, sets = [], []
    for component in components:
        columns = np.array([walker.include(member) for member in _members(component)], np.int32)
        if len(columns) > (width := int(component.level)):
            kept.append(component)
            sets.append(OrderedSet(width, columns[_order(walker, component)]))
    return kept, tuple(sets)


def weighted_members(component: Any) -> list[tuple[Any, Any]]:
    # A scalar SOSConstraint's `items` are those of a container.
    return list(getattr(component, "get_items", component.items)())


def _members(component: Any) -> list[Any]:
    members = list(component.variables)
    counts = Counter(map(id, members))
    for member in members:
        if kind_of(member) is not Kind.VARIABLE:
            raise ModelError(
                f"SOS constraint '{component.name}' has the member {member}, which is no "
                "variable. Put a variable in its place, and tie the two with a constraint."
            )
        if counts[id(member)] > 1:
            raise ModelError(
                f"SOS constraint '{component.name}' lists variable '{member.name}' more than "
                "once. List each member once."
            )
    return members


def _order(walker: Walker, component: Any) -> np.ndarray:
    """By weight, and among equal weights as listed."""
    items = weighted_members(component)
    weights = np.array([walker.number(weight) for _, weight in items])
    if (unknown := np.isnan(weights)).any():
        raise faults.bad_weight(component, *items[unknown.argmax()])
    return np.argsort(weights, kind="stable")
