"""Say what is wrong with a component, once the arrays have shown that something is."""

import math
from typing import Any

from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.plugin.read.nodes import as_float, held_by, leaves
from pyomo_surrogate.plugin.read.survey import listed

# A term is quoted up to this many characters.
QUOTE_LENGTH = 80
_MEND = "Check its data for gaps and for division by zero."


def nonlinear_term(owner: str, term: Any) -> ModelError:
    unfixed = [leaf for leaf in leaves(term) if leaf.is_variable_type() and not leaf.fixed]
    text = str(term)
    text = text if len(text) <= QUOTE_LENGTH else text[:QUOTE_LENGTH] + "..."
    among = f" in {listed(unfixed)}" if unfixed else ""
    return ModelError(
        f"{owner} is nonlinear{among}: it has the term {text}. "
        "Make it linear, fix variables until it is, or use a nonlinear solver."
    )


def bad_coefficient(owner: str, variable: Any, number: float, body: Any) -> ModelError:
    return ModelError(
        f"{owner} has a coefficient of {number} for variable '{variable.name}'. {_cause(body)}"
    )


def bad_constant(owner: str, number: float, body: Any) -> ModelError:
    return ModelError(f"{owner}{_on(body)} has a constant term of {number}. {_cause(body)}")


def bad_bound(owner: str, side: str, number: float, bound: Any, body: Any = None) -> ModelError:
    if unfixed := [leaf for leaf in leaves(bound) if leaf.is_variable_type() and not leaf.fixed]:
        return ModelError(
            f"{owner} is a range with {listed(unfixed)} in its {side} bound. "
            "Write it as two constraints."
        )
    advice = _cause(bound) if math.isnan(number) else "No finite value can meet it."
    return ModelError(
        f"{owner}{_on(body)} has {number} as its {side} bound. {advice} Use None for no bound."
    )


def bad_fixed_value(variable: Any) -> ModelError:
    held = "has no value" if variable.value is None else f"its value is {variable.value!r}"
    return ModelError(
        f"Variable '{variable.name}' is fixed, but {held}. Fix it at a finite number, or unfix it."
    )


def discrete_variables(variables: list[Any]) -> ModelError:
    return ModelError(
        f"The model has integer or discrete variables that are not fixed: {listed(variables)}. "
        "This solver takes linear programs only. Fix them, or relax them with "
        "TransformationFactory('core.relax_integer_vars').apply_to(model)."
    )


def _on(body: Any) -> str:
    variables = [leaf for leaf in leaves(body) if leaf.is_variable_type()]
    return f" (on {listed(variables)})" if variables else ""


def _cause(expression: Any) -> str:
    """Name the Param or fixed variable that spoils an expression, if there is one."""
    for leaf in leaves(expression):
        if leaf.is_variable_type() and not leaf.fixed:
            continue
        if leaf.is_expression_type():
            return f"Expression '{leaf.name}' is empty: give it a value."
        label = "Fixed variable" if leaf.is_variable_type() else "Param"
        if (held := held_by(leaf)) is None:
            return f"{label} '{leaf.name}' has no value: give it one."
        if not math.isfinite(as_float(held)):
            return f"{label} '{leaf.name}' is {held!r}: give it a finite number."
    return _MEND
