"""The numbers of an expression, and its value at a point, without rounding."""

from fractions import Fraction
from numbers import Integral
from typing import Any

from pyomo_surrogate.model.expressions.nodes import Kind, as_float, held_by, is_constant, kind_of

# From this size on, the rounding of a decimal constant would count beside ordinary terms.
LARGE_DECIMAL = 1e4
# What an expression that is linear only in some unusual way raises here.
UNREADABLE = (ArithmeticError, ValueError, RecursionError)

Exact = int | Fraction


def exact_value(node: Any, point: dict[int, Exact]) -> Exact:
    """The keys are the ids of variables. The others are at their fixed values, or else at zero."""
    match kind_of(node):
        case Kind.NUMBER:
            return exact_number(node)
        case Kind.VARIABLE:
            known = point.get(id(node))
            return (exact_number(node.value) if node.fixed else 0) if known is None else known
        case Kind.PARAM:
            return exact_value(held_by(node), point)
        case Kind.SUM | Kind.OPEN_SUM | Kind.NAMED:
            return sum(exact_value(each, point) for each in node.args)
        case Kind.PRODUCT:
            # Most are terms whose variable is zero.
            right = exact_value(node.args[1], point)
            return right and exact_value(node.args[0], point) * right
        case Kind.QUOTIENT:
            return Fraction(exact_value(node.args[0], point)) / exact_value(node.args[1], point)
        case Kind.NEGATION:
            return -exact_value(node.args[0], point)
        case Kind.CHOICE:
            return exact_value(node.args[1 if exact_value(node.args[0], point) else 2], point)
    if is_constant(node) or node.is_fixed():
        return exact_number(as_float(node))
    raise ValueError


def exact_number(number: Any) -> Exact:
    if isinstance(number, Integral):
        return int(number)
    if (number := as_float(number)).is_integer():
        return int(number)
    # A script that works out 0.1 − 1e9 means that decimal.
    decimal = f"{number:.15g}" if abs(number) >= LARGE_DECIMAL else "nan"
    return Fraction(decimal if float(decimal) == number else number)
