"""Read options as users give them."""

import difflib
import shlex
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from pyomo_surrogate.core.errors import OptionError
from pyomo_surrogate.core.options import OPTION_FIELDS, Options
from pyomo_surrogate.plugin.log import logger


def read_options(given: Mapping[str, Any]) -> Options:
    """Warn of unknown names, which may be another solver's. A bad value raises OptionError."""
    for name in given:
        if name not in OPTION_FIELDS:
            nearest = nearest_name(name, OPTION_FIELDS)
            logger.warning(
                "Ignoring unknown option %r. The nearest valid one is %r.", name, nearest
            )
    return Options(**{name: value for name, value in given.items() if name in OPTION_FIELDS})


def read_warmstart(value: Any) -> bool | None:
    if value is not None and value not in (True, False):
        raise OptionError(f"'warmstart' must be True, False or None, not {value!r}.")
    return None if value is None else bool(value)


def nearest_name(name: object, names: Iterable[str]) -> str:
    return difflib.get_close_matches(str(name).lower(), list(names), n=1, cutoff=0)[0]


def refuse_unknown_keywords(
    given: Iterable[str], known: Collection[str], function: str = "solve"
) -> None:
    for name in given:
        if name not in known:
            raise OptionError(
                f"{function}() has no keyword {name!r}. "
                f"The nearest valid one is {nearest_name(name, known)!r}."
            )


def as_dict(options: Mapping[str, Any] | str) -> dict[str, Any]:
    if isinstance(options, str):
        return _parse(options)
    if not hasattr(options, "items"):
        raise OptionError(f"Options must be a dict or a string of name=value, not {options!r}.")
    return dict(options.items())


def _parse(text: str) -> dict[str, str]:
    """Read "method=sweep time_limit=60", as the command line gives it, perhaps still in quotes."""
    try:
        pairs = " ".join(shlex.split(text)).split()
    except ValueError:
        pairs = [text]
    for pair in pairs:
        if "=" not in pair:
            raise OptionError(f"Options must have the form name=value, not {pair!r}.")
    return dict(pair.split("=", 1) for pair in pairs)
