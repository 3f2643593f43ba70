"""The numbers of an expression without rounding."""

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Integral
from typing import Any

from pyomo_surrogate.model.expressions.nodes import Kind, as_float, held_by, is_constant, kind_of
from pyomo_surrogate.model.expressions.whole import counted_value

# From this size on, the rounding of a decimal constant would count beside ordinary terms.
LARGE_DECIMAL = 1e4
# What an expression that is linear only in some unusual way raises here.
UNREADABLE = (ArithmeticError, ValueError, RecursionError)

Exact = int | Fraction


@dataclass
class ExactSum:
    constant: Exact = 0
    terms: dict[int, Exact] = field(default_factory=lambda: defaultdict(int))


def exact_sum(node: Any) -> ExactSum:
    """Its keys are the ids of the variables. A fixed one is a number only where it is a factor."""
    _add(node, 1, total := ExactSum())
    return total


def _add(node: Any, factor: Exact, total: ExactSum) -> None:
    match kind_of(node):
        case Kind.VARIABLE:
            total.terms[id(node)] += factor
        case Kind.PARAM:
            _add(held_by(node), factor, total)
        case Kind.SUM | Kind.OPEN_SUM | Kind.NAMED:
            for each in node.args:
                _add(each, factor, total)
        case Kind.NEGATION:
            _add(node.args[0], -factor, total)
        case Kind.QUOTIENT:
            _add(node.args[0], Fraction(factor) / exact_value(node.args[1]), total)
        case Kind.CHOICE:
            _add(node.args[1 if exact_value(node.args[0]) else 2], factor, total)
        case Kind.PRODUCT:
            left, right = node.args
            # As the walker chooses, so that both give the same variables a term.
            if exact_sum(left).terms and _is_fixed(right):
                left, right = right, left
            _add(right, factor * exact_value(left), total)
        case _:
            total.constant += factor * exact_value(node)


def exact_value(node: Any) -> Exact:
    """Raise ValueError if it has an unfixed variable."""
    match kind_of(node):
        case Kind.NUMBER:
            return exact_number(node)
        case Kind.VARIABLE if node.fixed:
            return exact_number(counted_value(node) if node.value % 1 else node.value)
        case Kind.PARAM:
            return exact_value(held_by(node))
        case Kind.SUM | Kind.OPEN_SUM | Kind.NAMED:
            return sum(map(exact_value, node.args))
        case Kind.PRODUCT:
            return exact_value(node.args[0]) * exact_value(node.args[1])
        case Kind.QUOTIENT:
            return Fraction(exact_value(node.args[0])) / exact_value(node.args[1])
        case Kind.NEGATION:
            return -exact_value(node.args[0])
        case Kind.CHOICE:
            return exact_value(node.args[1 if exact_value(node.args[0]) else 2])
    if _is_fixed(node):
        return exact_number(as_float(node))
    raise ValueError


def _is_fixed(node: Any) -> bool:
    return is_constant(node) or node.is_fixed()


def exact_number(number: Any) -> Exact:
    if isinstance(number, Integral):
        return int(number)
    if (number := as_float(number)).is_integer():
        return int(number)
    # A script that works out 0.1 − 1e9 means that decimal.
    decimal = f"{number:.15g}" if abs(number) >= LARGE_DECIMAL else "nan"
    return Fraction(decimal if float(decimal) == number else number)
