"""Read what a model holds now, whichever solver put it there. What cannot be read is NaN."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core.base import Objective, Suffix, value
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.suffix import ISuffix

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.plugin.extract import NO_BOUND
from pyomo_surrogate.plugin.loops import sides

# What arithmetic on missing values, log(0) and the like raises.
_UNREADABLE = (TypeError, ValueError, ArithmeticError)


def number(expression: Any, missing: float = math.nan) -> float:
    if type(expression) is float:
        return expression
    if expression is None:
        return missing
    try:
        return float(expression if type(expression) is int else value(expression, exception=False))
    except _UNREADABLE:
        return math.nan


def read_variables(variables: list[Any]) -> dict[str, np.ndarray]:
    lower, upper, least, most = _columns(list(_variable_bounds(variables)))
    return {
        "value": np.array([number(variable.value) for variable in variables], float),
        **_bounds(np.maximum(lower, least), np.minimum(upper, most)),
        "fixed": np.array([variable.fixed for variable in variables], bool),
    }


def read_constraints(constraints: list[Any]) -> dict[str, np.ndarray]:
    """`terms` is the size of the sum that gives the activity."""
    activity, terms, lower, upper = _columns([_constraint(each) for each in constraints])
    return {"activity": activity, "terms": terms, **_bounds(lower, upper)}


def read_suffix(model: Any, name: str, members: list[Any]) -> FloatArray:
    """The members' entries in the suffixes of this name, on the model or on its blocks."""
    if isinstance(model, IBlock):
        suffixes = model.components(ISuffix)
    else:
        suffixes = model.component_objects(Suffix, active=True)
    entries: dict[int, Any] = {}
    # The outermost suffix comes first, and has the last word.
    for suffix in reversed([suffix for suffix in suffixes if suffix.local_name == name]):
        entries.update((id(member), entry) for member, entry in suffix.items())
    if not entries:
        return np.full(len(members), np.nan)
    return np.array([number(entries.get(id(member))) for member in members], float)


def sole_objective(model: Any) -> Any:
    """The active objective, or None if there is none or there are several."""
    if isinstance(model, IBlock):
        objectives = list(model.components(IObjective))
    else:
        objectives = list(model.component_data_objects(Objective, active=True))
    return objectives[0] if len(objectives) == 1 else None


def evaluate(body: Any) -> tuple[float, float]:
    """An expression's value, and the sum of its terms' sizes."""
    if type(body) is not LinearExpression:
        total = number(body)
        return total, abs(total)
    total = size = 0.0
    for term in body.args:
        if type(term) is MonomialTermExpression:
            factor, variable = term.args
            factor = number(factor)
            # A solver leaves a variable without a value if all its coefficients are 0.
            part = factor and factor * number(variable.value)
        else:
            part = number(term.value if hasattr(term, "fixed") else term)
        total += part
        size += abs(part)
    return total, size


def _variable_bounds(variables: list[Any]) -> Iterator[tuple[float, float, float, float]]:
    """The lower and upper bound of each variable, then those of its domain."""
    domain, ends = None, (-math.inf, math.inf)
    for variable in variables:
        if not isinstance(variable, VarData):
            yield *_interval(variable.lower, variable.upper), -math.inf, math.inf
            continue
        # Its `bounds` takes several times as long, and logs an error for a Param with no value.
        if variable.domain is not domain:
            domain, ends = variable.domain, _interval(*variable.domain.bounds())
        yield *_interval(variable._lb, variable._ub), *ends


def _interval(lower: Any, upper: Any) -> tuple[float, float]:
    return number(lower, -math.inf), number(upper, math.inf)


def _constraint(constraint: Any) -> tuple[float, float, float, float]:
    lower, body, upper = sides(constraint)
    return *evaluate(body), *_interval(lower, upper)


def _columns(rows: list[tuple[float, float, float, float]]) -> FloatArray:
    return np.array(rows, float).reshape(len(rows), 4).T.copy()


def _bounds(lower: FloatArray, upper: FloatArray) -> dict[str, np.ndarray]:
    return {
        "lower": np.where(lower <= -NO_BOUND, -np.inf, lower),
        "upper": np.where(upper >= NO_BOUND, np.inf, upper),
    }
