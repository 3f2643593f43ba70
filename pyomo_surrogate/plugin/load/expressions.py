"""The values of named Expressions at a solution, which the model itself need not hold."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core.expr.numeric_expr import Expr_ifExpression
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor
from pyomo.core.pyomoobject import PyomoObject

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.model.expressions.nodes import as_float, is_opaque


def evaluate_all(
    expressions: list[Any],
    values: dict[int, float],
    content_of: Callable[[Any], Any],
    *,
    trusts_callbacks: bool = True,
) -> FloatArray:
    """`values` has variables by id. What cannot be evaluated is NaN.

    `content_of` gives the number or the expression that any other leaf, or a named expression,
    stands for.
    """
    # Named expressions join the variables here, so that a chain of them takes linear time.
    known = dict(values)

    def before(_: Any, node: Any, __: int) -> tuple[bool, Any]:
        if (value := known.get(id(node))) is not None:
            return False, value
        return (True, None) if isinstance(node, PyomoObject) else (False, as_float(node))

    def enter(node: Any) -> tuple[Any, list[float]]:
        if _is_operation(node):
            return node.args, []
        # Until it is known, so that an expression that contains itself comes to an end.
        known[id(node)] = math.nan
        return (content_of(node),), []

    def after(node: Any, arguments: list[float]) -> float:
        if not _is_operation(node):
            known[id(node)] = arguments[0]
            return arguments[0]
        needed = arguments[:1] if isinstance(node, Expr_ifExpression) else arguments
        if any(map(math.isnan, needed)) or (not trusts_callbacks and is_opaque(node)):
            return math.nan
        try:
            return as_float(node._apply_operation(arguments))
        except Exception:
            # An external function may raise anything.
            return math.nan

    visitor = StreamBasedExpressionVisitor(beforeChild=before, enterNode=enter, exitNode=after)
    return np.array([visitor.walk_expression(each) for each in expressions], float) + 0.0


def present_content(node: Any) -> Any:
    """What a leaf or a named expression stands for in the model as it is now."""
    return node.args[0] if node.is_named_expression_type() else as_float(node)


def _is_operation(node: Any) -> bool:
    return node.is_expression_type() and not node.is_named_expression_type()
