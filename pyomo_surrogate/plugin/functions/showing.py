"""Show a function a point of the solve, in the model's own variables."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core.staleflag import StaleFlagManager

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.model.expressions.loops import write_values


class Stage:
    """At the end of its `with` block, the variables have their earlier values again."""

    def __init__(self, variables: list[Any]) -> None:
        self._variables, self._errors = variables, np.geterr()
        self._earlier: list[Any] | None = None

    def call(self, function: Callable[[], Any], x: FloatArray | None) -> Any:
        """With the caller's own handling of NumPy's errors, which the core has switched off."""
        if x is not None:
            if self._earlier is None:
                self._earlier = [variable.value for variable in self._variables]
            write_values(self._variables, np.ascontiguousarray(x[: len(self._variables)]))
        with np.errstate(**self._errors):
            return function()

    def __enter__(self) -> "Stage":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._earlier is not None:
            for variable, value in zip(self._variables, self._earlier, strict=True):
                if not variable.fixed:
                    variable.set_value(value, skip_validation=True)
            StaleFlagManager.mark_all_as_stale()
