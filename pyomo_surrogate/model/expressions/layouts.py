"""What each of Pyomo's classes is, and where its objects keep their slots.

Looking attributes up by name would take most of the time of a reading. layouts.pxd has the
accessors, which fall back on the name wherever a class has no plain slot for it.
"""

from __future__ import annotations

from typing import Any

import cython
from pyomo.core.base.constraint import ConstraintData, ScalarConstraint
from pyomo.core.base.var import VarData
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.kernel.constraint import constraint
from pyomo.core.kernel.variable import variable

from pyomo_surrogate.model.compat import HAS_PACKED_ARGS
from pyomo_surrogate.model.expressions.nodes import acts_as, kind_of

NAMES = (
    *("_l_arg", "_r_arg", "_arg", "_args_" if HAS_PACKED_ARGS else "_args", "_nargs", "_value"),
    *("_lb", "_ub", "_fixed", "_stale", "_domain", "_expr", "_body"),
)
KERNEL_NAMES = tuple("_domain_type" if name == "_domain" else name for name in NAMES)
_VARIABLE_METHODS = ("lower", "upper", "fixed", "value", "set_value", "is_continuous", "is_integer")
# A component is plain if its class leaves these as they are. Its slots then say all there is.
_PLAIN = (
    (VarData, *_VARIABLE_METHODS),
    (variable, "domain_type", *_VARIABLE_METHODS),
    (constraint, "lower", "body", "upper", "to_bounded_expression"),
    (ConstraintData, "to_bounded_expression", "lower", "body", "upper"),
    (ScalarConstraint, "to_bounded_expression", "lower", "body", "upper"),
)

LAYOUTS = cython.declare(dict, {})
# The layouts last used, by a few bits of their class's address.
RECENT = cython.declare(list, [None] * 256)


class Layout:
    def __init__(self, part: Any) -> None:
        self.owner = owner = type(part)
        self.kind, self.is_packed = kind_of(part), HAS_PACKED_ARGS
        self.may_vary = hasattr(owner, "is_potentially_variable") and part.is_potentially_variable()
        self.is_kernel = isinstance(part, ICategorizedObject)
        self.is_plain = any(acts_as(part, *methods) for methods in _PLAIN)
        self.names = KERNEL_NAMES if self.is_kernel else NAMES
        if acts_as(part, object, "__getattribute__", "__setattr__"):
            for slot, name in enumerate(self.names):
                found = getattr(owner, name, None)
                if isinstance(part, getattr(found, "__objclass__", ())):
                    self.offsets[slot] = offset_of_slot(found)  # type: ignore  # noqa: F821


def layout_of(part: Any) -> Layout:
    owner = type(part)
    address: cython.size_t = cython.cast(cython.size_t, cython.cast(cython.p_void, owner))
    place: cython.size_t = (address >> 4 ^ address >> 12) & 255
    layout: Layout = RECENT[place]
    if layout is None or layout.owner is not owner:
        if owner not in LAYOUTS:
            LAYOUTS[owner] = Layout(part)
        RECENT[place] = layout = LAYOUTS[owner]
    return layout
