"""The bounds and the body of any kind of constraint."""

from typing import Any

from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.expr.relational_expr import (
    EqualityExpression,
    InequalityExpression,
    RangedExpression,
)
from pyomo.core.kernel.objective import IObjective

from pyomo_surrogate.core.errors import ModelError


def sides(constraint: Any) -> tuple[Any, Any, Any]:
    """The lower bound, the body and the upper bound, as expressions. An objective has no bounds."""
    try:
        low, body, high = _sides(constraint)
    except MemoryError:
        raise
    except Exception as error:  # Templates and subclasses run their users' code here.
        raise ModelError(f"'{constraint.name}' cannot be read: {error}") from error
    return low, body, high


def _sides(constraint: Any) -> Any:
    if isinstance(constraint, ObjectiveData | IObjective):
        return None, constraint.expr, None
    # Kernel constraints and the rows of a matrix constraint have no relation.
    if not isinstance(constraint, ConstraintData) or not hasattr(constraint, "_expr"):
        low, body, high = constraint.lower, constraint.body, constraint.upper
    elif isinstance(relation := constraint.expr, RangedExpression):  # That expands a template.
        # Pyomo refuses a range with variable bounds in words that do not suit us.
        low, body, high = relation.args
    elif type(relation) is EqualityExpression or isinstance(relation, InequalityExpression | None):
        low, body, high = constraint.to_bounded_expression()
    else:
        # Pyomo would take it for <=.
        raise TypeError(f"a linear program has only <=, >= and ==, not {relation}.")
    return (None, 0, None) if low is None and body is None and high is None else (low, body, high)
