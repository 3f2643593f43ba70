"""Read the functions among the keywords of `solve`."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pyomo_surrogate.core.errors import OptionError


class Functions(NamedTuple):
    lazy: Callable[[Any], Any] | None = None
    cuts: Callable[[Any], Any] | None = None
    callback: Callable[[Any], Any] | None = None


def read_functions(keywords: Mapping[str, Any]) -> Functions:
    functions = Functions(*map(keywords.get, Functions._fields))
    for name, given in zip(Functions._fields, functions, strict=True):
        # Pyomo's components can be called too, for their values.
        if given is not None and (not callable(given) or hasattr(given, "is_expression_type")):
            raise OptionError(f"'{name}' must be a function, not a {type(given).__name__}.")
    return functions
