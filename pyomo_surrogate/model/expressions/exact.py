"""The constant of an expression, and some of its coefficients, without rounding.

The walker has accepted the expression, so what is nonlinear or no number in it has a factor of 0.
"""

import math
from collections.abc import Container
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Integral
from typing import Any

from pyomo_surrogate.model.expressions.nodes import Kind, as_float, held_by, kind_of
from pyomo_surrogate.model.expressions.walker import TooDeep, Walker
from pyomo_surrogate.model.expressions.whole import counted_value

# From this size on, the rounding of a decimal constant would count beside ordinary terms.
LARGE_DECIMAL = 1e4
# Deeper expressions are read in pieces.
MAX_DEPTH = 100
# A chain of factors is cut to multiples of 1 / FINEST, which is below the least float.
FINEST = 2**1100

Exact = int | Fraction
# How many times a positive number multiplies a variable, or for None, stands alone.
Factors = dict[tuple[int | None, Exact], int]


@dataclass(slots=True)
class ExactSum:
    constant: Exact = 0
    # By the ids of the wanted variables. A fixed one is a number only where it is a factor.
    terms: dict[int, Exact] = field(default_factory=dict)
    # The rest is about all its variables, wanted or not.
    fixed_terms: Exact = 0
    has_variables: bool = False
    is_fixed: bool = True
    # The terms and the constant again, before numbers of different sizes are added up.
    factors: Factors = field(default_factory=dict)

    @property
    def value(self) -> Exact:
        return self.constant + self.fixed_terms

    def add(self, other: "ExactSum", factor: Exact) -> None:
        if other.constant:
            self.constant += _cut(factor * other.constant)
        if other.fixed_terms:
            self.fixed_terms += _cut(factor * other.fixed_terms)
        for (owner, size), count in other.factors.items():
            self.note(owner, _cut(factor * size), count)
        for key, entry in other.terms.items():
            self.terms[key] = self.terms.get(key, 0) + _cut(factor * entry)
        self.has_variables |= other.has_variables
        self.is_fixed &= other.is_fixed or not factor

    def add_number(self, number: Exact, factor: Exact) -> None:
        self.constant += (part := factor * number)
        # The 2 of M (2 − y − z) counts Ms, and is not one of 2 M.
        if isinstance(number, int) and abs(number) < LARGE_DECIMAL:
            self.note(None, factor, number)
        else:
            self.note(None, part)

    def note(self, key: int | None, factor: Exact, count: int = 1) -> None:
        place, count = ((key, factor), count) if factor > 0 else ((key, -factor), -count)
        self.factors[place] = self.factors.get(place, 0) + count


class ExactReader:
    """It reads a named expression once, so the model must not change meanwhile."""

    def __init__(self, wanted: Container[int]) -> None:
        self._wanted = wanted
        self._known: dict[int, tuple[Any, ExactSum]] = {}

    def read(self, node: Any) -> ExactSum:
        pending: list[Any] = []
        while True:
            try:
                if not pending:
                    return self._sum(node, 0)
                self._remember(pending[-1], 0)
                pending.pop()
            except TooDeep as stop:
                pending.append(stop.args[0])

    def named_expressions(self) -> list[Any]:
        """Those read so far, each before all that it contains."""
        return [node for node, _ in reversed(self._known.values()) if kind_of(node) is Kind.NAMED]

    def split_product(self, node: Any) -> tuple[Exact, Any]:
        """The number in a product or a quotient, and what it multiplies."""
        if kind_of(node) is Kind.PRODUCT and kind_of(node.args[0]) is Kind.NUMBER:
            return exact_number(node.args[0]), node.args[1]
        left, right = map(self.read, node.args)
        factor, rest = _factor_of(node, left, right)
        return (0 if rest is _NONLINEAR else factor), node.args[rest is right]

    def _sum(self, node: Any, depth: int) -> ExactSum:
        self._add(node, 1, total := ExactSum(), depth)
        return total

    def _remember(self, node: Any, depth: int) -> ExactSum:
        self._operate(node, kind_of(node), 1, total := ExactSum(), depth + 1)
        self._known[id(node)] = node, total
        return total

    def _add(self, node: Any, factor: Exact, total: ExactSum, depth: int) -> None:
        kind = kind_of(node)
        if kind is Kind.NUMBER:
            total.add_number(exact_number(node), factor)
        elif kind is Kind.VARIABLE:
            total.has_variables = True
            if (key := id(node)) in self._wanted:
                total.terms[key] = total.terms.get(key, 0) + factor
                total.note(key, factor)
            if node.fixed:
                is_whole = isinstance(node.value, Integral)
                value = exact_number(node.value if is_whole else counted_value(node))
                total.fixed_terms += factor * value
            elif factor:
                total.is_fixed = False
        elif kind is not Kind.NAMED and depth <= MAX_DEPTH:
            self._operate(node, kind, factor, total, depth + 1)
        elif known := self._known.get(id(node)):
            total.add(known[1], factor)
        elif depth > MAX_DEPTH:
            raise TooDeep(node)
        else:
            total.add(self._remember(node, depth), factor)

    def _operate(self, node: Any, kind: Kind, factor: Exact, total: ExactSum, depth: int) -> None:
        match kind:
            case Kind.SUM | Kind.OPEN_SUM | Kind.NAMED:
                for each in node.args:
                    self._add(each, factor, total, depth)
            case Kind.PRODUCT if kind_of(node.args[0]) is Kind.NUMBER:
                self._add(node.args[1], factor * exact_number(node.args[0]), total, depth)
            case Kind.PRODUCT | Kind.QUOTIENT:
                left, right = self._sum(node.args[0], depth), self._sum(node.args[1], depth)
                number, rest = _factor_of(node, left, right)
                total.add(rest, factor * number)
            case Kind.NEGATION:
                self._add(node.args[0], -factor, total, depth)
            case Kind.PARAM:
                self._add(held_by(node), factor, total, depth)
            case Kind.CHOICE if not math.isnan(test := _number(node.args[0])):
                self._add(node.args[1 if test else 2], factor, total, depth)
            case Kind.POWER if _number(node.args[1]) == 1:
                self._add(node.args[0], factor, total, depth)
            case _ if math.isnan(value := _number(node)):
                total.add(_NONLINEAR, factor)
            case _:
                total.add_number(exact_number(value), factor)


_NONLINEAR = ExactSum(has_variables=True, is_fixed=False)


def _factor_of(node: Any, left: ExactSum, right: ExactSum) -> tuple[Exact, ExactSum]:
    """As the walker chooses, so that both give the same variables a term."""
    is_product = kind_of(node) is Kind.PRODUCT
    if is_product and not left.has_variables:
        return left.value, right
    if _is_number(node.args[1], right):
        return (right.value if is_product else Fraction(1) / (right.value or 1)), left
    if is_product and _is_number(node.args[0], left):
        return left.value, right
    return 1, _NONLINEAR


def _is_number(node: Any, exact: ExactSum) -> bool:
    """The walker also sees terms that cancel, as in x − x. A lone variable has none."""
    return exact.is_fixed or not (kind_of(node) is Kind.VARIABLE or math.isnan(_number(node)))


def _number(node: Any) -> float:
    """NaN if it has unfixed variables."""
    return Walker().number(node)


def _cut(number: Exact) -> Exact:
    return Fraction(round(number * FINEST), FINEST) if number.denominator > FINEST else number


def exact_number(number: Any) -> Exact:
    if type(number) is not float:
        if isinstance(number, Integral):
            return int(number)
        number = as_float(number)
    if number.is_integer():
        return int(number)
    if not math.isfinite(number):
        # Infinity can only divide.
        return 0 if math.isnan(number) else FINEST**2
    # A script that works out 0.1 − 1e9 means that decimal.
    if abs(number) >= LARGE_DECIMAL and float(decimal := f"{number:.15g}") == number:
        return Fraction(decimal)
    return Fraction(number)
