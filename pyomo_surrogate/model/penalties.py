"""Find the terms such as M * (1 - z) in an objective, whose M would swallow the other costs."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from pyomo.core.expr.numvalue import is_potentially_variable

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.products import smallest_nonzero
from pyomo_surrogate.core.penalties import Penalties
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.transforms.fixed_terms import fixed_at_whole
from pyomo_surrogate.model.expressions.exact import UNREADABLE, Exact, ExactSum, exact_value
from pyomo_surrogate.model.expressions.nodes import Kind, kind_of, leaves

# A constant this large, or this many times the least cost, may hide others.
LARGE = 1e6
# A weight is big from this share of the largest cost.
BIG_SHARE = 1e-3


def with_penalties(lp: Problem, objective: Any, variables: list[Any]) -> Problem:
    """`lp` itself unless the costs of whole numbers can cancel a large constant."""
    if lp.quadratic or abs(lp.offset) < LARGE * min(smallest_nonzero(lp.cost), 1.0):
        return lp
    is_whole = lp.whole | fixed_at_whole(lp)
    if not (largest := float(np.abs(lp.cost[is_whole]).max(initial=0.0))):
        return lp
    split = _Split(variables, is_whole.tolist(), BIG_SHARE * largest)
    with suppress(*UNREADABLE, KeyError):
        split.add(objective.expr, int(objective.sense), split.rest)
        split.complement_single_terms(lp)
        return replace(lp, penalties=split.penalties(lp)) if split.brackets else lp
    return lp


class _Split:
    def __init__(self, variables: list[Any], is_whole: list[bool], big: float) -> None:
        self._columns = {id(variable): j for j, variable in enumerate(variables)}
        self._is_whole, self._big = is_whole, big
        self.rest = ExactSum()
        self.brackets: list[tuple[Exact, ExactSum]] = []

    def add(self, node: Any, factor: Exact, total: ExactSum) -> None:
        match kind_of(node):
            case Kind.VARIABLE:
                total.terms[self._columns[id(node)]] += factor
            case Kind.SUM | Kind.OPEN_SUM | Kind.NAMED:
                for each in node.args:
                    self.add(each, factor, total)
            case Kind.NEGATION:
                self.add(node.args[0], -factor, total)
            case Kind.QUOTIENT:
                self._add_multiple(
                    node.args[0], Fraction(factor) / exact_value(node.args[1]), total
                )
            case Kind.PRODUCT:
                first, second = node.args
                if _variability(second) < _variability(first):
                    first, second = second, first
                self._add_multiple(second, factor * exact_value(first), total)
            case _:
                total.constant += factor * exact_value(node)

    def _add_multiple(self, node: Any, factor: Exact, total: ExactSum) -> None:
        if total is self.rest and abs(float(factor)) >= self._big:
            self.add(node, 1, inner := ExactSum())
            numbers = inner.constant, *inner.terms.values()
            is_whole = all(self._is_whole[j] for j in inner.terms)
            if (
                inner.terms
                and inner.constant
                and is_whole
                and all(each % 1 == 0 for each in numbers)
            ):
                self.brackets.append((factor, inner))
                return
        if factor:
            self.add(node, factor, total)

    def complement_single_terms(self, lp: Problem) -> None:
        """For M - M * z, if such terms at their cheapest ends all but cancel the constant."""
        rest = self.rest
        big = {
            j: a for j, a in rest.terms.items() if self._is_whole[j] and abs(float(a)) >= self._big
        }
        ends = {j: (lp.lower if cost > 0 else lp.upper)[j] for j, cost in big.items()}
        whole_ends = {j: int(end) for j, end in ends.items() if end and np.isfinite(end)}
        left = rest.constant + sum(big[j] * end for j, end in whole_ends.items())
        if abs(float(left)) < BIG_SHARE * abs(float(rest.constant)):
            rest.constant = left
            self.brackets += [
                (rest.terms.pop(j), ExactSum(-end, {j: 1})) for j, end in whole_ends.items()
            ]

    def penalties(self, lp: Problem) -> Penalties:
        cost, sums = np.zeros(lp.columns), [each for _, each in self.brackets]
        cost[list(self.rest.terms)] = list(map(float, self.rest.terms.values()))
        matrix = SparseMatrix.from_entries(
            np.repeat(np.arange(len(sums)), [len(each.terms) for each in sums]),
            [j for each in sums for j in each.terms],
            [float(entry) for each in sums for entry in each.terms.values()],
            (len(sums), lp.columns),
        )
        constants = np.array([each.constant for each in sums], float)
        weights = np.array([weight for weight, _ in self.brackets], float)
        offset = float(self.rest.constant)
        return Penalties(cost, offset, matrix, constants, weights, (lp.cost, lp.offset))


def _variability(node: Any) -> int:
    """0 for data, 1 with fixed variables, and 2 with others."""
    if not is_potentially_variable(node) or not any(
        each.is_variable_type() for each in leaves(node)
    ):
        return 0
    return 1 if node.is_fixed() else 2
