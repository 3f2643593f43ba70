"""Expand an expression together with its derivatives by some Params."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression, UnaryFunctionExpression

from pyomo_surrogate.model.expressions.nodes import (
    PICKS,
    Kind,
    apply,
    as_float,
    children_of,
    kind_of,
)
from pyomo_surrogate.model.expressions.whole import counted_value

# In the place of a column: the constant, and whatever is no linear term of the LP.
CONSTANT, NONLINEAR = -1, -2
# A step function is tried at this share of its arguments further on.
NUDGE = 1e-12
# A radicand below this share of its terms is zero, where a root has no derivative.
ZERO_SHARE = 1e-11

# The coefficients of a sum, by column.
Slopes = dict[int, float]

_DERIVATIVES: dict[str, Callable[[float], float]] = {
    "exp": math.exp,
    "log": lambda a: 1 / a,
    "log10": lambda a: 1 / (a * math.log(10)),
    "sin": math.cos,
    "cos": lambda a: -math.sin(a),
    "tan": lambda a: 1 / math.cos(a) ** 2,
    "asin": lambda a: 1 / math.sqrt(1 - a * a),
    "acos": lambda a: -1 / math.sqrt(1 - a * a),
    "atan": lambda a: 1 / (1 + a * a),
    "sinh": math.cosh,
    "cosh": math.sinh,
    "tanh": lambda a: 1 - math.tanh(a) ** 2,
    "asinh": lambda a: 1 / math.sqrt(a * a + 1),
    "acosh": lambda a: 1 / math.sqrt(a * a - 1),
    "atanh": lambda a: 1 / (1 - a * a),
}


@dataclass(slots=True)
class Tangent:
    """Coefficients by column, and their derivatives by Param and column. NaN is for none."""

    terms: dict[int, float]
    rates: dict[tuple[int, int], float] = field(default_factory=dict)

    @property
    def value(self) -> float:
        return self.terms.get(CONSTANT, 0.0)

    @property
    def is_number(self) -> bool:
        return len(self.terms) == (CONSTANT in self.terms)

    @property
    def params(self) -> set[int]:
        return {param for param, _ in self.rates}

    def add(self, other: "Tangent", factor: float = 1.0) -> "Tangent":
        terms, rates = self.terms, self.rates
        for column, value in other.terms.items():
            terms[column] = _sum(terms.get(column, 0.0), factor * value)
        for key, rate in other.rates.items():
            rates[key] = _sum(rates.get(key, 0.0), factor * rate)
        return self


class Differentiator:
    """`side` is +1 for derivatives from the right, and −1 from the left.

    `params` and `columns` give positions by id. A fixed variable without a column is a number.
    With the columns' values `at`, a product of two linear sums is expanded as its tangent there.
    It also gets a column of its own below NONLINEAR, which shows what Params bear on it.
    """

    def __init__(
        self,
        params: dict[int, int],
        columns: dict[int, int],
        side: int,
        at: list[float] | None = None,
        relaxed: bool = False,
    ) -> None:
        self._fixed_value = as_float if relaxed else counted_value
        self._params, self._columns, self._side = params, columns, side
        self._at, self._sizes = at, list(map(abs, at or ()))
        # The two sums of each product, by its column.
        self._products: dict[int, tuple[Tangent, Tangent]] = {}
        self._named: dict[int, Tangent] = {}
        # The Params met so far that enter nonlinearly, and those that multiply one another.
        self.is_quadratic: set[int] = set()
        self.coupled: set[int] = set()
        # Whether the other side may have other derivatives.
        self.has_kink = False

    def expand(self, root: Any) -> Tangent:
        """Without recursion, since a chain of named expressions may be long."""
        stack: list[tuple[Any, list[Any], list[Tangent]]] = [(None, [root], [])]
        while True:
            node, children, done = stack[-1]
            if len(done) < len(children):
                child = children[len(done)]
                if (leaf := self._leaf(child)) is None:
                    stack.append((child, children_of(child), []))
                else:
                    done.append(leaf)
            elif node is None:
                return done[0]
            else:
                stack.pop()
                stack[-1][2].append(self._operate(node, done))

    def products_of(self, param: int, mark: int) -> list[tuple[Slopes, Slopes]]:
        """The products of sums whose weight is the rate of a Param in the column `mark`."""
        first, second = self._products[mark]
        if _has_slope(first) and _has_slope(second):
            return [(_slopes(first), _slopes(second))]
        pairs = (_slopes(first, param), _slopes(second)), (_slopes(first), _slopes(second, param))
        return [pair for pair in pairs if all(pair)]

    def _leaf(self, node: Any) -> Tangent | None:
        kind = kind_of(node)
        if kind is Kind.VARIABLE:
            if (column := self._columns.get(id(node))) is not None:
                return Tangent({column: 1.0})
            return Tangent({CONSTANT: self._fixed_value(node)} if node.fixed else {NONLINEAR: 1.0})
        if (param := self._params.get(id(node))) is not None:
            return Tangent({CONSTANT: as_float(node)}, {(param, CONSTANT): 1.0})
        if kind in (Kind.NUMBER, Kind.CONSTANT, Kind.OTHER_VARIABLE):
            return Tangent({CONSTANT: as_float(node)})
        return Tangent({CONSTANT: 1.0}) if kind is Kind.UNIT else self._named.get(id(node))

    def _operate(self, node: Any, args: list[Tangent]) -> Tangent:
        kind = kind_of(node)
        if kind in (Kind.SUM, Kind.OPEN_SUM, Kind.NEGATION):
            total = Tangent({})
            for each in args:
                total.add(each, -1.0 if kind is Kind.NEGATION else 1.0)
            return total
        if kind is Kind.NAMED:
            self._named[id(node)] = args[0]
            return args[0]
        if kind is Kind.PARAM:
            return args[0]
        if kind is Kind.PRODUCT:
            return self._product(*args)
        if kind is Kind.QUOTIENT:
            return self._product(args[0], self._power(args[1], Tangent({CONSTANT: -1.0})))
        if kind is Kind.POWER:
            return self._power(*args)
        if kind is Kind.CHOICE:
            return self._choice(*args)
        if kind is Kind.FUNCTION:
            return self._function(node, args)
        if isinstance(node, PICKS):
            keys = _params_of(args[:-1])
            return self._unknown(keys, args[-1] if args else Tangent({NONLINEAR: 1.0}))
        # A callback may read any Param.
        return self._unknown(self._params.values(), Tangent({CONSTANT: as_float(node)}))

    def _product(self, number: Tangent, other: Tangent) -> Tangent:
        if not number.is_number:
            number, other = other, number
        if not number.is_number:
            return self._product_of_sums(number, other)
        product = Tangent({}).add(other, number.value)
        if number.rates and other.rates:
            self.is_quadratic |= number.params & other.params
            self.coupled |= number.params | other.params
        for (param, _), rate in number.rates.items():
            for column, value in other.terms.items():
                key = param, column
                product.rates[key] = _sum(product.rates.get(key, 0.0), rate * value)
        return product

    def _product_of_sums(self, first: Tangent, second: Tangent) -> Tangent:
        params = _params_of((first, second))
        if self._at is None or min(*first.terms, *second.terms) <= NONLINEAR:
            return self._unknown(params, Tangent({NONLINEAR: 1.0}))
        self.is_quadratic |= params
        a, b = _evaluated(first, self._at), _evaluated(second, self._at)
        tangent = self._product(a, second).add(self._product(b, first))
        weight = float(_has_slope(first) and _has_slope(second))
        mark = NONLINEAR - 1 - len(self._products)
        self._products[mark] = first, second
        marked = Tangent({mark: weight}, {} if weight else {(p, mark): 1.0 for p in params})
        return tangent.add(self._product(a, b), -1.0).add(marked)

    def _power(self, base: Tangent, exponent: Tangent) -> Tangent:
        if exponent.is_number and not exponent.rates and exponent.value in (0, 1):
            return base if exponent.value else Tangent({CONSTANT: 1.0})
        if exponent.is_number and not exponent.rates and exponent.value == 2 and not base.is_number:
            return self._product_of_sums(base, base)
        if exponent.is_number and not exponent.rates and exponent.value == 0.5:
            return self._root(base)
        a, b = base.value, exponent.value

        def rate(by_base: float, by_exponent: float) -> float:
            first = by_base and by_base * b * math.pow(a, b - 1)
            return first + (by_exponent and by_exponent * math.pow(a, b) * math.log(a))

        return self._chain([base, exponent], _or_nan(math.pow, a, b), rate)

    def _root(self, inner: Tangent) -> Tangent:
        """Of variables, it is expanded as its tangent, as a product is."""
        if inner.is_number or self._at is None or NONLINEAR in inner.terms:
            value = _or_nan(math.sqrt, inner.value)
            return self._chain([inner], value, lambda rate: rate and rate / (2 * value))
        self.is_quadratic |= inner.params
        linear = Tangent({j: entry for j, entry in inner.terms.items() if j > NONLINEAR})
        terms = _evaluated(Tangent({j: abs(v) for j, v in linear.terms.items()}), self._sizes).value
        if not (value := _evaluated(linear, self._at).value) > ZERO_SHARE * terms:
            return self._unknown(inner.params, Tangent({NONLINEAR: 1.0}))
        return Tangent({CONSTANT: math.sqrt(value) / 2}).add(inner, 0.5 / math.sqrt(value))

    def _choice(self, test: Tangent, then: Tangent, otherwise: Tangent) -> Tangent:
        self.is_quadratic |= test.params
        flipping = {param for (param, _), rate in test.rates.items() if rate != 0}
        return self._unknown(flipping, then if test.value else otherwise)

    def _function(self, node: Any, args: list[Tangent]) -> Tangent:
        numbers, side = [each.value for each in args], self._side
        value = apply(node, numbers)
        name = node.getname() if isinstance(node, UnaryFunctionExpression) else None
        if name == "sqrt":
            return self._root(args[0])
        if name in _DERIVATIVES:
            return self._chain(args, value, lambda rate: rate * _DERIVATIVES[name](numbers[0]))
        self.has_kink |= any(each.rates for each in args)

        def rate(*rates: float) -> float:
            if name == "abs":
                return math.copysign(1, numbers[0]) * rates[0] if value else side * abs(rates[0])
            if isinstance(node, MaxExpression | MinExpression):
                pick = max if isinstance(node, MaxExpression) else min
                ties = (side * r for r, a in zip(rates, numbers, strict=True) if a == value)
                return side * pick(ties)
            # All the others are constant between their jumps.
            step = side * NUDGE * (max(map(abs, numbers)) or 1) / (max(map(abs, rates)) or 1)
            nudged = [a + step * r for a, r in zip(numbers, rates, strict=True)]
            return 0.0 if apply(node, nudged) == value else math.nan

        return self._chain(args, value, rate)

    def _chain(self, args: list[Tangent], value: float, rate: Callable[..., float]) -> Tangent:
        """A nonlinear function. `rate` gives its derivative from those of its arguments."""
        params = _params_of(args)
        if not all(each.is_number for each in args):
            return self._unknown(params, Tangent({NONLINEAR: 1.0}))
        self.is_quadratic |= params
        result = Tangent({CONSTANT: value})
        for param in params:
            inner = [each.rates.get((param, CONSTANT), 0.0) for each in args]
            is_known = all(map(math.isfinite, inner))
            result.rates[param, CONSTANT] = _or_nan(rate, *inner) if is_known else math.nan
        return result

    def _unknown(self, params: Iterable[int], known: Tangent) -> Tangent:
        rates = {(param, CONSTANT): math.nan for param in params}
        self.is_quadratic.update(param for param, _ in rates)
        return Tangent(known.terms, known.rates | rates) if rates else known


def _evaluated(linear: Tangent, at: list[float]) -> Tangent:
    def times(column: int, factor: float) -> float:
        return factor if column == CONSTANT else factor * at[column]

    number = Tangent({CONSTANT: math.fsum(times(*term) for term in linear.terms.items())})
    for (param, column), rate in linear.rates.items():
        number.rates[param, CONSTANT] = number.rates.get((param, CONSTANT), 0.0) + times(
            column, rate
        )
    return number


def _has_slope(linear: Tangent) -> bool:
    return any(value for column, value in linear.terms.items() if column != CONSTANT)


def _slopes(linear: Tangent, param: int | None = None) -> Slopes:
    """Or their derivatives by a Param."""
    rates = ((column, rate) for (p, column), rate in linear.rates.items() if p == param)
    entries = linear.terms.items() if param is None else rates
    return {column: value for column, value in entries if value and column != CONSTANT}


def _params_of(args: Iterable[Tangent]) -> set[int]:
    return {param for each in args for param, _ in each.rates}


def _sum(a: float, b: float) -> float:
    """0 where only rounding is left, as in 0.1 + 0.2 − 0.3."""
    return 0.0 if abs(a + b) < 2.0**-51 * abs(b) else a + b


def _or_nan(function: Callable[..., float], *numbers: float) -> float:
    try:
        return function(*numbers)
    except (ArithmeticError, ValueError):
        return math.nan
