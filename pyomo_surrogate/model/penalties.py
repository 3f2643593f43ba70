"""Find the terms such as M * (1 - z) in an objective, whose M would swallow the other costs."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.products import smallest_nonzero
from pyomo_surrogate.core.penalties import Penalties
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.transforms.fixed_terms import fixed_at_whole
from pyomo_surrogate.model.expressions.exact import Exact, ExactReader, ExactSum
from pyomo_surrogate.model.expressions.nodes import Kind, kind_of

# A number this large, or this many times the least cost, may hide others.
LARGE = 1e6
# The same for costs that cancel each other, as in M (y − z). Milder ones are common, and harmless.
HUGE = 1e9
# A weight is big from this share of the largest cost. Less of a number is only its remainder.
BIG_SHARE = 1e-3
# Weights are merged up to this multiple of the least.
MOST_MULTIPLE = 10_000


def with_penalties(lp: Problem, objective: Any, variables: list[Any]) -> Problem:
    """`lp` itself unless the costs of whole numbers can cancel a large constant, or each other."""
    unit = min(smallest_nonzero(lp.cost), 1.0)
    has_constant, huge = abs(lp.offset) >= LARGE * unit, HUGE * unit
    if lp.quadratic or not (has_constant or _span(lp.cost) >= huge):
        return lp
    whole = np.flatnonzero(lp.whole | fixed_at_whole(lp))
    largest = float(np.abs(lp.cost[whole]).max(initial=0.0))
    if not (largest if has_constant else _span(lp.cost[whole]) >= huge):
        return lp
    columns = {id(variables[j]): j for j in whole.tolist()}
    split = _Split(objective, columns, min(BIG_SHARE * largest, LARGE * unit), huge)
    split.join_single_terms(lp, as_written=True)
    split.complement_single_terms(lp)
    split.join_single_terms(lp, as_written=False)
    split.drop_mild_brackets(lp)
    split.merge_opposing_brackets(lp)
    return replace(lp, penalties=split.penalties(lp)) if split.brackets else lp


def _span(costs: FloatArray) -> float:
    """How far the costs reach on both sides of zero."""
    return min(costs.max(initial=0.0), -costs.min(initial=0.0))


def _size(number: Exact) -> float:
    return abs(float(number))


class _Split:
    """The objective is `rest` plus each bracket times its weight. `columns` are the whole ones."""

    def __init__(self, objective: Any, columns: dict[int, int], big: float, huge: float) -> None:
        self._reader, self._columns, self._big = ExactReader(columns), columns, big
        self._huge = huge
        self.brackets: list[tuple[Exact, ExactSum]] = []
        # The big terms and constants that stand in no bracket, in multiples of their size.
        self._singles: dict[Exact, ExactSum] = defaultdict(ExactSum)
        self.rest, sense = ExactSum(), int(objective.sense)
        self.rest.add(self._reader.read(objective.expr), sense)
        # A named expression is searched once, with the factors of all its uses added up.
        self._factors: dict[int, Exact] = defaultdict(int)
        self._search(objective.expr, sense)
        for node in self._reader.named_expressions():
            if factor := self._factors[id(node)]:
                self._search(node.args[0], factor)

    def _search(self, node: Any, factor: Exact) -> None:
        pending = [(node, factor)]
        while pending:
            pending += self._parts(*pending.pop())

    def _parts(self, node: Any, factor: Exact) -> list[tuple[Any, Exact]]:
        """Those that are still to be searched for brackets."""
        match kind_of(node):
            case Kind.VARIABLE if id(node) in self._columns and _size(factor) >= self._big:
                self._singles[max(factor, -factor)].add(
                    ExactSum(0, {id(node): 1}), 1 if factor > 0 else -1
                )
            case Kind.NAMED:
                self._factors[id(node)] += factor
            case Kind.NUMBER | Kind.PARAM:
                if _size(constant := factor * self._reader.read(node).constant) >= self._big:
                    self._singles[max(constant, -constant)].constant += 1 if constant > 0 else -1
            case Kind.SUM | Kind.OPEN_SUM:
                return [(each, factor) for each in reversed(node.args)]
            case Kind.NEGATION:
                return [(node.args[0], -factor)]
            case Kind.PRODUCT | Kind.QUOTIENT:
                number, inner = self._reader.split_product(node)
                if _size(factor := factor * number) < self._big or not self._take(factor, inner):
                    return [(inner, factor)] if factor else []
        return []

    def _take(self, weight: Exact, node: Any) -> bool:
        """Make it a bracket, if it is whole and its terms can cancel."""
        inner = self._reader.read(node)
        numbers = inner.constant, *inner.terms.values()
        can_cancel = inner.terms and (inner.constant or self._cancels_itself(weight, inner))
        # A large entry is an M of its own.
        is_plain = all(_size(entry) * BIG_SHARE <= 1 for entry in inner.terms.values())
        if is_bracket := bool(can_cancel) and is_plain and all(each % 1 == 0 for each in numbers):
            self._move(weight, inner)
        return is_bracket

    def _cancels_itself(self, weight: Exact, bracket: ExactSum) -> bool:
        entries = 0, *bracket.terms.values()
        return _size(weight) >= self._huge and min(entries) < 0 < max(entries)

    def _move(self, weight: Exact, bracket: ExactSum) -> None:
        bracket.terms = {key: entry for key, entry in bracket.terms.items() if entry}
        self.brackets.append((weight, bracket))
        self.rest.add(bracket, -weight)

    def complement_single_terms(self, lp: Problem) -> None:
        """For M - M * z, if such terms at their cheapest ends all but cancel the constant."""
        rest = self.rest
        while largest := max(map(_size, rest.terms.values()), default=0):
            ends = {
                key: (lp.lower if cost > 0 else lp.upper)[self._columns[key]]
                for key, cost in rest.terms.items()
                if _size(cost) >= max(BIG_SHARE * largest, self._big)
            }
            whole_ends = {key: int(end) for key, end in ends.items() if end and np.isfinite(end)}
            left = rest.constant + sum(rest.terms[key] * end for key, end in whole_ends.items())
            if _size(left) >= BIG_SHARE * _size(rest.constant):
                return
            for key, end in whole_ends.items():
                self._move(rest.terms[key], ExactSum(-end, {key: 1}))
            for singles in self._singles.values():
                singles.terms = {key: a for key, a in singles.terms.items() if rest.terms[key]}

    def join_single_terms(self, lp: Problem, *, as_written: bool) -> None:
        """For M - M * y - M * z and M * y - M * z: with the constants that are written as M, or
        else with the multiple of M that the whole constant is.
        """
        for weight in sorted(self._singles, reverse=True):
            count, terms = self._singles[weight].constant, self._singles[weight].terms
            if not as_written:
                count = round(float(self.rest.constant / weight))
                if _size(self.rest.constant - count * weight) >= BIG_SHARE * weight:
                    count = 0
            is_mixed = self._cancels_itself(weight, self._singles[weight])
            is_wanted = terms and (count or (is_mixed and not as_written))
            if is_wanted and self._can_vanish(bracket := ExactSum(count, terms), lp):
                self._move(weight, bracket)
                del self._singles[weight]

    def _range_of(self, bracket: ExactSum, lp: Problem) -> tuple[float, float]:
        terms = {self._columns[key]: float(entry) for key, entry in bracket.terms.items() if entry}
        columns, entries = list(terms), np.array(list(terms.values()))
        least, most = np.sort([entries * lp.lower[columns], entries * lp.upper[columns]], axis=0)
        return least.sum() + float(bracket.constant), most.sum() + float(bracket.constant)

    def _can_vanish(self, bracket: ExactSum, lp: Problem) -> bool:
        least, most = self._range_of(bracket, lp)
        return least <= 0 <= most

    def merge_opposing_brackets(self, lp: Problem) -> None:
        """In M (y − z) + M z one term can earn what another pays, and only integers cancel."""
        can_earn = [
            min(float(weight) * end for end in self._range_of(each, lp)) < 0
            for weight, each in self.brackets
        ]
        if not any(can_earn):
            return
        terms = self.rest.terms.items()
        plain = [(cost, ExactSum(0, {key: 1})) for key, cost in terms if _size(cost) >= self._huge]
        parts, count, self.brackets = self.brackets + plain, len(self.brackets), []
        weights, waiting = np.array([weight for weight, _ in parts], float), np.arange(len(parts))
        while len(waiting):
            ratios = weights[waiting] / np.abs(weights[waiting]).min()
            multiples = np.round(ratios)
            fits = (np.abs(multiples) <= MOST_MULTIPLE) & (LARGE * np.abs(ratios - multiples) <= 1)
            tier = dict(zip(waiting[fits].tolist(), map(int, multiples[fits]), strict=True))
            waiting, own = waiting[~fits], [k for k in tier if k < count]
            if len(tier) == 1 or not any(can_earn[k] for k in own):
                self.brackets += [parts[k] for k in own]
                continue
            merged = ExactSum()
            for k, multiple in tier.items():
                merged.add(parts[k][1], multiple)
            for k in own:
                self.rest.add(parts[k][1], parts[k][0])
            # A plain cost has an ordinary one in it, which a bracket's weight has not.
            self._move(Fraction(parts[own[0]][0]) / tier[own[0]], merged)

    def drop_mild_brackets(self, lp: Problem) -> None:
        """Those that dwarf no cost are ordinary ones, against which a tie-break may trade."""
        weights = np.array([weight for weight, _ in self.brackets], float)
        least = min(smallest_nonzero(self._cost(lp)), smallest_nonzero(weights))
        brackets, self.brackets = self.brackets, []
        for weight, bracket in brackets:
            if _size(weight) >= min(LARGE * least, self._huge):
                self.brackets.append((weight, bracket))
            else:
                self.rest.add(bracket, weight)

    def _cost(self, lp: Problem) -> FloatArray:
        cost, columns = lp.cost.copy(), self._columns
        cost[list(columns.values())] = [float(self.rest.terms.get(key, 0)) for key in columns]
        return cost

    def penalties(self, lp: Problem) -> Penalties:
        cost, sums, columns = self._cost(lp), [each for _, each in self.brackets], self._columns
        matrix = SparseMatrix.from_entries(
            np.repeat(np.arange(len(sums)), [len(each.terms) for each in sums]),
            [columns[key] for each in sums for key in each.terms],
            [float(entry) for each in sums for entry in each.terms.values()],
            (len(sums), lp.columns),
        )
        constants = np.array([each.constant for each in sums], float)
        weights = np.array([weight for weight, _ in self.brackets], float)
        offset = float(self.rest.constant)
        return Penalties(cost, offset, matrix, constants, weights, (lp.cost, lp.offset))
