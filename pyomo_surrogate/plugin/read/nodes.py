"""What the nodes of a Pyomo expression are, and the numbers that they hold."""

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import Any

from pyomo.common.numeric_types import value
from pyomo.core.base.param import ParamData
from pyomo.core.expr import numeric_expr
from pyomo.core.kernel.parameter import IParameter
from pyomo.core.pyomoobject import PyomoObject


class Kind(IntEnum):
    NUMBER = 0
    PARAM = 1
    VARIABLE = 2
    SUM = 3
    PRODUCT = 4
    QUOTIENT = 5
    NEGATION = 6
    POWER = 7
    CHOICE = 8
    NAMED = 9
    OTHER = 10


_OPERATIONS = (
    (numeric_expr.SumExpression, Kind.SUM),
    (numeric_expr.ProductExpression, Kind.PRODUCT),
    (numeric_expr.DivisionExpression, Kind.QUOTIENT),
    (numeric_expr.NegationExpression, Kind.NEGATION),
    (numeric_expr.PowExpression, Kind.POWER),
    (numeric_expr.Expr_ifExpression, Kind.CHOICE),
)


def kind_of(node: Any) -> Kind:
    """The kind of a node, which depends on its class alone."""
    if not isinstance(node, PyomoObject):
        return Kind.NUMBER
    # A scalar Param is left to Pyomo: it may hold its value as a default.
    if type(node) is ParamData:
        return Kind.PARAM
    if node.is_variable_type():
        return Kind.VARIABLE
    if node.is_named_expression_type():
        return Kind.NAMED
    return next((kind for base, kind in _OPERATIONS if isinstance(node, base)), Kind.OTHER)


def as_float(number: Any) -> float:
    """Any real number as a float, and NaN for all else."""
    if isinstance(number, str | bytes | complex):
        return math.nan
    try:
        if isinstance(number, PyomoObject):
            return as_float(value(number, exception=False))
        return float(number.item() if hasattr(number, "item") else number)
    except OverflowError:
        return math.nan if not isinstance(number, int) else math.inf if number > 0 else -math.inf
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def held_by(leaf: Any) -> Any:
    """The value of a Param or a variable, or None if it has none."""
    return leaf(exception=False)


def leaves(*expressions: Any) -> Iterator[Any]:
    """Yield each variable, Param and empty named expression once, from left to right."""
    pending, seen = list(reversed(expressions)), set()
    while pending:
        node = pending.pop()
        if not isinstance(node, PyomoObject) or id(node) in seen:
            continue
        seen.add(id(node))
        if node.is_expression_type():
            pending.extend(reversed(node.args))
            if node.is_named_expression_type() and node.args[0] is None:
                yield node
        elif node.is_variable_type():
            yield node
        elif node.is_parameter_type() or isinstance(node, IParameter):
            yield node
            pending.append(held_by(node))


def is_constant(node: Any) -> bool:
    """Whether all the variables in an expression are fixed."""
    if not node.is_potentially_variable():
        return True
    variables = (leaf for leaf in leaves(node) if leaf.is_variable_type())
    return node.is_expression_type() and all(variable.fixed for variable in variables)
