"""Fixed variables that the LP holds as numbers, inside its coefficients and limits."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

from pyomo.core.expr.numeric_expr import MonomialTermExpression

from pyomo_surrogate.model.expressions import loops
from pyomo_surrogate.model.expressions.nodes import Kind, kind_of, leaves


def fixed_factors(constraints: Iterable[Any], objective: Any = None) -> list[Any]:
    """Those that multiply or divide other variables, or stand in a function or a range's limit."""
    folded: list[Any] = []
    seen: set[int] = set()
    costs = [] if objective is None else [(None, objective.expr, None)]
    for lower, body, upper in chain(map(loops.sides, constraints), costs):
        folded += lower, upper
        pending = [body]
        while pending:
            node = pending.pop()
            if _is_plain_term(node) or not _may_vary(node) or id(node) in seen:
                continue
            seen.add(id(node))
            kind = kind_of(node)
            if kind is Kind.PRODUCT and all(map(_may_vary, node.args)):
                for operand in node.args:
                    (folded if _is_fixed(operand) else pending).append(operand)
            elif kind is Kind.QUOTIENT:
                pending.append(node.args[0])
                folded.append(node.args[1])
            elif kind in (Kind.SUM, Kind.PRODUCT, Kind.NEGATION, Kind.NAMED):
                pending += node.args
            else:
                folded.append(node)
    return [leaf for leaf in leaves(*folded) if leaf.is_variable_type() and leaf.fixed]


def _is_plain_term(node: Any) -> bool:
    """A variable, alone or times a number, as nearly every node of a large model is."""
    if type(node) is MonomialTermExpression:
        return type(node.arg(0)) in (float, int)
    return kind_of(node) in (Kind.VARIABLE, Kind.OTHER_VARIABLE)


def _is_fixed(node: Any) -> bool:
    return all(leaf.fixed for leaf in leaves(node) if leaf.is_variable_type())


def _may_vary(node: Any) -> bool:
    kind = kind_of(node)
    if kind is Kind.NAMED:
        return _may_vary(node.args[0])
    return kind is not Kind.NUMBER and node.is_potentially_variable()
