"""The values of named Expressions at a solution, which the model itself need not hold."""

import math
from typing import Any

import numpy as np
from pyomo.core.expr.numeric_expr import Expr_ifExpression
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor
from pyomo.core.pyomoobject import PyomoObject

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.plugin.read.nodes import as_float
from pyomo_surrogate.plugin.read.whole import counted_value


def evaluate_all(
    expressions: list[Any], variables: list[Any], values: FloatArray, *, is_solved: bool
) -> FloatArray:
    """Other variables count as the model holds them. What cannot be evaluated is NaN."""
    if not expressions:
        return np.empty(0)
    # Named expressions join the variables here, so that a chain of them takes linear time.
    known = dict(zip(map(id, variables), values.tolist(), strict=True))

    def before(_: Any, node: Any, __: int) -> tuple[bool, Any]:
        if (value := known.get(id(node))) is not None:
            return False, value
        if isinstance(node, PyomoObject) and node.is_expression_type():
            return True, None
        if is_solved and isinstance(node, PyomoObject) and node.is_variable_type():
            return False, counted_value(node)
        return False, as_float(node)

    def after(node: Any, arguments: list[float]) -> float:
        if node.is_named_expression_type():
            known[id(node)] = arguments[0] if arguments else math.nan
            return known[id(node)]
        needed = arguments[:1] if isinstance(node, Expr_ifExpression) else arguments
        try:
            is_known = not any(map(math.isnan, needed))
            return as_float(node._apply_operation(arguments)) if is_known else math.nan
        except Exception:
            # An external function may raise anything.
            return math.nan

    visitor = StreamBasedExpressionVisitor(beforeChild=before, exitNode=after)
    return np.array([visitor.walk_expression(each) for each in expressions], float) + 0.0
