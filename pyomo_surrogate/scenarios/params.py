"""Put a scenario's numbers into the model's Params and fixed variables, and take them out again."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.core.base.param import ParamData
from pyomo.core.base.set import _AnySet

from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.model.expressions.nodes import held_by
from pyomo_surrogate.model.expressions.whole import WHOLE_TOLERANCE

_NOWHERE = (0.0, 0.0)


class Setter:
    """Pyomo's check of a value costs more than reading its row, so sure values pass it by."""

    def __init__(self, params: list[Any], relaxed: bool) -> None:
        self._relaxed = relaxed
        self._params = [(param, _held(param), *_sure_interval(param)) for param in params]

    def assign(self, numbers: list[float]) -> None:
        """NaN gives a Param back what it held at the start."""
        for (param, held, low, high), number in zip(self._params, numbers, strict=True):
            if low < number < high:
                param._value = number
                continue
            if math.isnan(number):
                param._value = held
                continue
            if param.is_variable_type():
                param._value = _fit_for(param, number, self._relaxed)
                continue
            try:
                param.value = number
            except ValueError:
                raise ModelError(
                    f"Param '{param.name}' cannot be {number}: its domain or its rule forbids it."
                ) from None


@contextmanager
def restored(params: list[Any]) -> Iterator[None]:
    """Give the Params back the very objects that they held, or their lack of a value."""
    saved = [(param, _held(param)) for param in params]
    try:
        yield
    finally:
        for param, held in saved:
            param._value = held


def _fit_for(variable: Any, number: float, relaxed: bool) -> float:
    """As with `fix`, its own bounds do not hold a variable back. Its domain does."""
    low, high = variable.domain.bounds() if hasattr(variable, "_domain") else (None, None)
    is_outside = (low is not None and number < low - WHOLE_TOLERANCE) or (
        high is not None and number > high + WHOLE_TOLERANCE
    )
    is_fraction = abs(number - round(number, 0)) > WHOLE_TOLERANCE
    if is_outside or (is_fraction and variable.is_integer() and not relaxed):
        raise ModelError(f"Variable '{variable.name}' cannot be {number}: its domain forbids it.")
    return number


def _held(param: Any) -> Any:
    # Reading a scalar Param first makes it take its default.
    held_by(param)
    return param._value


def _sure_interval(param: Any) -> tuple[float, float]:
    """An open interval of numbers that the Param takes without question."""
    if type(param) is not ParamData or param.parent_component()._validate:
        return _NOWHERE
    domain = param.parent_component().domain
    if isinstance(domain, _AnySet):
        return -math.inf, math.inf
    low, high, step = domain.get_interval()
    if step != 0:
        return _NOWHERE
    return -math.inf if low is None else low, math.inf if high is None else high
