"""What the nodes of a Pyomo expression are, and the numbers that they hold."""

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import numpy as np
from pyomo.common.numeric_types import value
from pyomo.core.base.param import ParamData, ScalarParam
from pyomo.core.base.units_container import _PyomoUnit
from pyomo.core.base.var import AbstractScalarVar
from pyomo.core.expr import logical_expr, numeric_expr, relational_expr
from pyomo.core.expr.boolean_value import BooleanConstant
from pyomo.core.expr.numvalue import NonNumericValue, NumericConstant, NumericValue
from pyomo.core.expr.template_expr import CallExpression, GetAttrExpression, GetItemExpression
from pyomo.core.kernel.parameter import IParameter, parameter
from pyomo.core.pyomoobject import PyomoObject


class Kind(IntEnum):
    # Whatever is not Pyomo's.
    NUMBER = 0
    # It has its value in `_value`.
    PARAM = 1
    VARIABLE = 2
    SUM = 3
    PRODUCT = 4
    QUOTIENT = 5
    NEGATION = 6
    POWER = 7
    CHOICE = 8
    NAMED = 9
    # A sum inside `mutable_expression`, which += still changes in place.
    OPEN_SUM = 10
    CONSTANT = 11
    UNIT = 12
    # Its value follows from the values of its arguments, as with exp, max, <= or `land`.
    FUNCTION = 13
    # A Boolean variable, or one that was never constructed: it cannot be a column.
    OTHER_VARIABLE = 14
    # It may depend on data that are not among its arguments, as a callback may.
    OPAQUE = 15


_OPERATIONS = (
    (numeric_expr._MutableSumExpression, Kind.OPEN_SUM),
    (numeric_expr.SumExpression, Kind.SUM),
    (numeric_expr.ProductExpression, Kind.PRODUCT),
    (numeric_expr.DivisionExpression, Kind.QUOTIENT),
    (numeric_expr.NegationExpression, Kind.NEGATION),
    (numeric_expr.PowExpression, Kind.POWER),
    (numeric_expr.Expr_ifExpression, Kind.CHOICE),
    (numeric_expr.ExternalFunctionExpression, Kind.OPAQUE),
)
_PLAIN_MODULES = {module.__name__ for module in (logical_expr, numeric_expr, relational_expr)}
# What m.x[m.pick] and m.part[m.pick].x are made of.
PICKS = (GetItemExpression, GetAttrExpression, CallExpression)
_KINDS: dict[type, Kind] = {}


def kind_of(node: Any) -> Kind:
    """The kind of a node, which depends on its class alone."""
    if (kind := _KINDS.get(type(node))) is None:
        kind = _KINDS[type(node)] = _classify(node)
    return kind


def _classify(node: Any) -> Kind:
    if not isinstance(node, PyomoObject):
        return Kind.NUMBER
    if node.is_variable_type():
        is_numeric = isinstance(node, NumericValue) and not isinstance(node, AbstractScalarVar)
        return Kind.VARIABLE if is_numeric else Kind.OTHER_VARIABLE
    if node.is_named_expression_type():
        return Kind.NAMED
    if node.is_expression_type():
        for base, kind in _OPERATIONS:
            if acts_as(node, base, "_apply_operation"):
                return kind
        return Kind.FUNCTION if type(node).__module__ in _PLAIN_MODULES else Kind.OPAQUE
    if any(acts_as(node, base, "__call__", "value") for base in _PLAIN_PARAMS):
        return Kind.PARAM
    if isinstance(node, NumericConstant | BooleanConstant | NonNumericValue):
        return Kind.CONSTANT
    return Kind.UNIT if isinstance(node, _PyomoUnit) else Kind.OPAQUE


_PLAIN_PARAMS = (ParamData, ScalarParam, parameter)


def acts_as(node: Any, base: type, *methods: str) -> bool:
    """A subclass that overrides these methods means something else by them."""
    own = type(node)
    return isinstance(node, base) and all(getattr(own, m) is getattr(base, m) for m in methods)


def is_opaque(node: Any) -> bool:
    return kind_of(node) is Kind.OPAQUE


def as_float(number: Any) -> float:
    """Any real number as a float, and NaN for all else."""
    try:
        if isinstance(number, PyomoObject):
            return as_float(value(number, exception=False))
        # A masked number would pass for 0, or for whatever lies under its mask.
        if isinstance(number, np.ndarray) and np.any(getattr(number, "mask", False)):
            return math.nan
        number = number.item() if hasattr(number, "item") else number
        return math.nan if isinstance(number, str | bytes) else float(number)
    except OverflowError:
        return math.nan if not isinstance(number, int) else math.inf if number > 0 else -math.inf
    except MemoryError:
        raise
    except Exception:  # A callback may raise anything.
        return math.nan


def apply(function: Any, numbers: list[float]) -> float:
    """The value of a node for these values of its arguments. NaN decides no test and no max."""
    if any(map(math.isnan, numbers)):
        return math.nan
    # Some logical operations take no floats.
    arguments = [int(number) if number in (0, 1) else number for number in numbers]
    try:
        return as_float(function._apply_operation(arguments))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def held_by(leaf: Any) -> Any:
    """The value of a Param or a variable, or None if it has none."""
    try:
        return leaf(exception=False)
    except (TypeError, ValueError):  # A function that gave no number, or a Param with no default.
        return None


def is_unfixed(node: Any) -> bool:
    """Whether it is a variable, and not a fixed one."""
    return node.is_variable_type() and (isinstance(node, AbstractScalarVar) or not node.fixed)


def can_be_column(variable: Any) -> bool:
    if kind_of(variable) is not Kind.VARIABLE:
        return False
    if variable.fixed:
        return math.isfinite(as_float(variable.value))
    return variable.is_continuous() or variable.is_integer()


def picked_by(pick: Any) -> Any:
    """The component or number that a pick stands for now, or None."""
    base, *keys = pick.args
    try:
        base = picked_by(base) if isinstance(base, PICKS) else base
        keys = [value(key, exception=False) for key in keys]
        return pick._apply_operation((base, *keys))
    except Exception:
        return None


def children_of(node: Any) -> list[Any]:
    """The arguments of a node, with what a Param holds and what a pick stands for."""
    if isinstance(node, PICKS):
        # The container that is picked from is no part of the expression.
        args = node.args if isinstance(node.args[0], PICKS) else node.args[1:]
        is_value = isinstance(target := picked_by(node), NumericValue | logical_expr.BooleanValue)
        return [*args, target] if is_value else list(args)
    if node.is_expression_type():
        return list(node.args)
    return [held_by(node)] if isinstance(node, ParamData | IParameter) else []


def nodes_of(*expressions: Any) -> Iterator[Any]:
    """Yield each of Pyomo's nodes once, from left to right."""
    pending, seen = list(reversed(expressions)), {}
    while pending:
        node = pending.pop()
        if isinstance(node, PyomoObject) and id(node) not in seen:
            # Kept, since a node that a function has just made would pass its id on.
            seen[id(node)] = node
            yield node
            pending.extend(reversed(children_of(node)))


def is_leaf(node: Any) -> bool:
    """Whether it is a variable, a Param or an empty named expression."""
    if node.is_named_expression_type():
        return node.args[0] is None
    return node.is_variable_type() or isinstance(node, ParamData | IParameter)


def leaves(*expressions: Any) -> Iterator[Any]:
    return filter(is_leaf, nodes_of(*expressions))


def is_constant(expression: Any) -> bool:
    """Whether it is sure that no unfixed variable bears on an expression."""
    return all(map(_adds_no_variable, nodes_of(expression)))


def _adds_no_variable(node: Any) -> bool:
    if node.is_variable_type():
        return not is_unfixed(node)
    if isinstance(node, PICKS):
        return picked_by(node) is not None
    if node.is_expression_type():
        return True
    return isinstance(node, IParameter) or kind_of(node) is not Kind.OPAQUE or _is_data(node)


def _is_data(node: Any) -> bool:
    """An index of a template claims to be data, but stands for many values."""
    is_template = hasattr(node, "_set")
    return isinstance(node, NumericValue) and not (is_template or node.is_potentially_variable())
