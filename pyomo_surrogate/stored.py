"""Pickles of reports and scenario results: plain data with a format number.

They name `load` and no class of this package, so `load` must keep its name and its module.
"""

from importlib import import_module
from typing import Any

from pyomo_surrogate.core.errors import SurrogateError

FORMAT = 3
_CLASSES = {
    "report": ("pyomo_surrogate.reports.report", "Report"),
    "scenario results": ("pyomo_surrogate.scenarios.results", "ScenarioResults"),
}


def reduced(kind: str, plain: dict[str, Any]) -> tuple[Any, ...]:
    """What `__reduce__` returns. `plain` holds only builtins, arrays and pandas tables."""
    return load, (kind, FORMAT, plain)


def load(kind: str, number: int, plain: dict[str, Any]) -> Any:
    if number > FORMAT:
        raise SurrogateError(
            f"This pickle holds {kind} of format {number}, from a later release of "
            f"pyomo-surrogate. This release reads up to format {FORMAT}. Upgrade to open it."
        )
    module, name = _CLASSES[kind]
    loaded = object.__new__(getattr(import_module(module), name))
    loaded._restore(plain)
    return loaded
