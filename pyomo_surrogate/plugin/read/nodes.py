"""What the nodes of a Pyomo expression are, and the numbers that they hold."""

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import Any

from pyomo.common.numeric_types import value
from pyomo.core.base.param import ParamData
from pyomo.core.expr import logical_expr, numeric_expr, relational_expr
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.kernel.parameter import IParameter, parameter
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
_PLAIN_MODULES = {module.__name__ for module in (logical_expr, numeric_expr, relational_expr)}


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
    try:
        return leaf(exception=False)
    except TypeError:  # A functional_value whose function gave no number.
        return None


def is_opaque(node: Any) -> bool:
    """Whether a node can depend on data that are not among its arguments, as a callback can."""
    if isinstance(node, IParameter):
        return type(node) is not parameter
    if not node.is_expression_type() or node.is_named_expression_type():
        return False
    is_external = isinstance(node, numeric_expr.ExternalFunctionExpression)
    return is_external or type(node).__module__ not in _PLAIN_MODULES


def can_be_column(variable: Any) -> bool:
    if variable.fixed:
        return math.isfinite(as_float(variable.value))
    return isinstance(variable, NumericValue) and variable.is_continuous()


def nodes_of(*expressions: Any) -> Iterator[Any]:
    """Yield each of Pyomo's nodes once, from left to right, those that Params hold included."""
    pending, seen = list(reversed(expressions)), {}
    while pending:
        node = pending.pop()
        if not isinstance(node, PyomoObject) or id(node) in seen:
            continue
        # Kept, since a node that a function has just made would pass its id on.
        seen[id(node)] = node
        yield node
        if node.is_expression_type():
            pending.extend(reversed(node.args))
        elif isinstance(node, ParamData | IParameter):
            pending.append(held_by(node))


def is_leaf(node: Any) -> bool:
    """Whether it is a variable, a Param or an empty named expression."""
    if node.is_named_expression_type():
        return node.args[0] is None
    return node.is_variable_type() or isinstance(node, ParamData | IParameter)


def leaves(*expressions: Any) -> Iterator[Any]:
    return filter(is_leaf, nodes_of(*expressions))


def is_constant(node: Any) -> bool:
    """Whether all the variables in an expression are fixed."""
    if not node.is_potentially_variable():
        return True
    variables = (leaf for leaf in leaves(node) if leaf.is_variable_type())
    return node.is_expression_type() and all(variable.fixed for variable in variables)
