"""A fixed integer variable counts as the whole number that it all but equals."""

from typing import Any

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.model.expressions.nodes import as_float

# Integer solvers hand back values that are this far from whole.
WHOLE_TOLERANCE = 1e-6


def counted_value(variable: Any) -> float:
    """The number that a variable's present value counts as."""
    value = as_float(variable.value)
    whole = round(value, 0) + 0.0
    is_near = 0 < abs(value - whole) <= WHOLE_TOLERANCE
    return whole if is_near and _is_fixed_integer(variable) else value


def counted_values(variables: list[Any], values: FloatArray) -> FloatArray:
    """As `counted_value`, for variables whose values have been read."""
    counted = values.copy()
    for j in np.flatnonzero(np.round(values) != values).tolist():
        counted[j] = counted_value(variables[j])
    return counted


def fixed_at_fractions(variables: list[Any], values: FloatArray) -> list[Any]:
    """The fixed integer variables that are too far from a whole number to count as it."""
    fractions = np.flatnonzero(np.abs(values - np.round(values)) > WHOLE_TOLERANCE)
    return [variables[j] for j in fractions if _is_fixed_integer(variables[j])]


def _is_fixed_integer(variable: Any) -> bool:
    return bool(variable.fixed) and hasattr(variable, "is_integer") and variable.is_integer()
