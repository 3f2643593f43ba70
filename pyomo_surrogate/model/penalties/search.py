"""Search an expression for the brackets that are written in it, and for its other big terms."""

from collections import defaultdict
from typing import Any, NamedTuple

from pyomo_surrogate.model.expressions.exact import Exact, ExactReader, ExactSum, exact_number
from pyomo_surrogate.model.expressions.nodes import Kind, kind_of
from pyomo_surrogate.model.penalties.suspects import BIG_SHARE


class Bracket(NamedTuple):
    weight: Exact
    sum: ExactSum


class Loose(NamedTuple):
    """A big term that stands in no bracket."""

    # The id of its variable, or None for a constant.
    key: int | None
    factor: Exact
    # The size of the first big number among those that it is multiplied by.
    weight: Exact


def size(number: Exact) -> float:
    return abs(float(number))


class Search:
    """`is_whole` has the ids of the variables that count. `total` is the sum of all the parts."""

    def __init__(
        self, parts: list[tuple[Any, Exact]], is_whole: dict[int, bool], big: float, huge: float
    ) -> None:
        self._reader, self._is_whole = ExactReader(is_whole), is_whole
        self._big, self._huge = big, huge
        self.brackets: list[Bracket] = []
        self.loose: list[Loose] = []
        self.total = ExactSum()
        # A named expression is searched once, with the factors of all its uses added up.
        self._factors: dict[int, Exact] = defaultdict(int)
        for node, factor in parts:
            self.total.add(self._reader.read(node), factor)
            self._search(node, factor)
        for node in self._reader.named_expressions():
            if factor := self._factors[id(node)]:
                self._search(node.args[0], factor)

    def is_whole(self, bracket: ExactSum) -> bool:
        numbers = bracket.constant, *bracket.terms.values()
        return all(map(self._is_whole.get, bracket.terms)) and not any(a % 1 for a in numbers)

    def cancels_itself(self, weight: Exact, bracket: ExactSum) -> bool:
        entries = 0, *bracket.terms.values()
        return size(weight) >= self._huge and min(entries) < 0 < max(entries)

    def _search(self, node: Any, factor: Exact) -> None:
        pending: list[tuple[Any, Exact, Exact]] = [(node, factor, 0)]
        while pending:
            node, factor, weight = pending.pop()
            weight = weight or (max(factor, -factor) if size(factor) >= self._big else 0)
            pending += [(*part, weight) for part in self._parts(node, factor, weight)]

    def _parts(self, node: Any, factor: Exact, weight: Exact) -> list[tuple[Any, Exact]]:
        """Those that are still to be searched."""
        match kind_of(node):
            case Kind.VARIABLE if id(node) in self._is_whole and size(factor) >= self._big:
                self.loose.append(Loose(id(node), factor, weight))
            case Kind.NAMED:
                self._factors[id(node)] += factor
            case Kind.NUMBER | Kind.PARAM:
                if size(constant := factor * self._reader.read(node).constant) >= self._big:
                    self.loose.append(Loose(None, constant, weight or max(constant, -constant)))
            case Kind.SUM | Kind.OPEN_SUM:
                return [(each, factor) for each in reversed(node.args)]
            case Kind.NEGATION:
                return [(node.args[0], -factor)]
            case Kind.PRODUCT | Kind.QUOTIENT:
                number, inner = self._reader.split_product(node)
                if size(factor := factor * number) < self._big or not self._take(factor, inner):
                    return [(inner, factor)] if factor else []
        return []

    def _take(self, weight: Exact, node: Any) -> bool:
        """Make it a bracket, if its terms can cancel and floats hold its numbers."""
        inner = self._reader.read(node)
        inner = ExactSum(inner.constant, {key: a for key, a in inner.terms.items() if a})
        can_cancel = inner.terms and (inner.constant or self.cancels_itself(weight, inner))
        # A large entry of an integer is an M of its own.
        is_plain = all(
            size(a) * BIG_SHARE <= 1 for k, a in inner.terms.items() if self._is_whole[k]
        )
        numbers = inner.constant, *inner.terms.values()
        if is_bracket := bool(can_cancel) and is_plain and all(map(_is_float, numbers)):
            self.brackets.append(Bracket(weight, inner))
        return is_bracket


def _is_float(number: Exact) -> bool:
    return exact_number(float(number)) == number
