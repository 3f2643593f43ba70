"""Find a model's Params and named expressions, and what they hold. Every solve runs these loops."""

from typing import Any

import cython
from cython.cimports.pyomo_surrogate.model.expressions.layouts import (
    ARG,
    VALUE,
    Layout,
    get,
    layout_of,
    operand,
)
from cython.cimports.pyomo_surrogate.model.expressions.tables import Numbering
from pyomo.core.base import Block
from pyomo.core.base.expression import NamedExpressionData
from pyomo.core.base.param import ParamData
from pyomo.core.kernel.parameter import IParameter
from pyomo.core.pyomoobject import PyomoObject

from pyomo_surrogate.model.expressions.nodes import Kind, as_float, held_by

NUMBER = cython.declare(cython.int, Kind.NUMBER)
PARAM = cython.declare(cython.int, Kind.PARAM)
VARIABLE = cython.declare(cython.int, Kind.VARIABLE)
NAMED = cython.declare(cython.int, Kind.NAMED)

PARAM_TYPES = cython.declare(tuple, (ParamData, IParameter))


def add_inactive(blocks: list, components: Any) -> None:
    """Complete a Survey's blocks and components by the deactivated blocks and disjuncts."""
    surveyed: cython.Py_ssize_t = len(blocks)
    seen: Numbering = Numbering(surveyed)
    for block in blocks:
        seen.number(block)
    for ctype, alike in components.items():
        if issubclass(ctype, Block):
            for block in members_of(alike):
                seen.number(block)
    # This list grows as the loop meets more blocks.
    met: list = seen.members
    place: cython.Py_ssize_t = surveyed
    while place < len(met):
        for component, _ in met[place]._decl_order:
            if component is not None:
                components[component._ctype].append(component)
            if isinstance(component, Block):
                for block in members_of([component]):
                    seen.number(block)
        place += 1
    blocks.extend(met[surveyed:])


def members_of(components: list) -> list:
    members: list = []
    for component in components:
        _add_members(members, component)
    return members


def mutable_members_of(params: list) -> list:
    members: list = []
    for param in params:
        if not param._mutable:
            continue
        if isinstance(param, ParamData):
            # A scalar Param has no entry until it takes its default.
            members.append(param)
        else:
            _add_members(members, param)
    return members


@cython.cfunc
def _add_members(members: list, component: Any) -> cython.void:
    # Only a Reference has another kind of `_data`, and its members have other owners.
    if type(data := component._data) is dict:
        members.extend(data.values())


def holders_in(expressions: list) -> list:
    """These named expressions, with the Params and the named expressions that they depend on."""
    holders, pending = [], list(expressions)
    seen: Numbering = Numbering(len(expressions))
    while pending:
        node = pending.pop()
        kind: cython.int = layout_of(node).kind
        count: cython.Py_ssize_t = len(seen.members)
        if kind in (NUMBER, VARIABLE) or seen.number(node) < count:
            continue
        if kind in (PARAM, NAMED) or isinstance(node, PARAM_TYPES):
            holders.append(node)
            pending.append(_content(node))
        elif node.is_expression_type():
            pending.extend(node.args)
    return holders


def read_contents(holders: list) -> list:
    """What each Param or named expression holds now: a number or an expression."""
    return [_content(holder) for holder in holders]


@cython.cfunc
def _content(holder: Any) -> Any:
    layout: Layout = layout_of(holder)
    if layout.kind == NAMED:
        is_plain: cython.bint = isinstance(holder, NamedExpressionData)
        return operand(holder, layout, ARG) if is_plain else holder.args[0]
    if layout.kind == PARAM:
        held = get(holder, layout, VALUE)
        if isinstance(held, float) or type(held) is int:
            return held
    held = held_by(holder)
    # As a float, since an array can change in place.
    return held if isinstance(held, PyomoObject) else as_float(held)
