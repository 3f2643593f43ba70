"""Read options as users give them."""

import difflib
import inspect
import shlex
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from pyomo_surrogate.core.errors import OptionError
from pyomo_surrogate.core.options import OPTION_FIELDS, Options, read_option
from pyomo_surrogate.log import logger
from pyomo_surrogate.plugin.aliases import in_own_names, own_name
from pyomo_surrogate.plugin.functions.keywords import Functions
from pyomo_surrogate.plugin.kernels import require_kernels

# A name that is less like ours than this is another solver's option, and no slip of the pen.
SLIP_LIKENESS = 0.8
_DISCRETE_OPTIONS = ("rel_gap", "abs_gap", "node_limit")

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def read_options(given: Mapping[str, Any], model: Any = None) -> Options:
    """Warn of unknown names, which may be another solver's. A bad value raises OptionError.

    It gets only a warning if the option is about integers, and `model` has none.
    """
    known, given = {}, in_own_names(given)
    is_relaxed = read_option("relax_integrality", given.get("relax_integrality"))
    for name, value in given.items():
        if name in _DISCRETE_OPTIONS:
            known[name] = _read_discrete_option(name, value, model, is_relaxed)
        elif name in OPTION_FIELDS:
            known[name] = value
        elif name in Functions._fields and callable(value):
            raise OptionError(f"'{name}' is no option. Only solve() takes it, as a keyword.")
        else:
            nearest = nearest_name(name, OPTION_FIELDS, SLIP_LIKENESS)
            hint = f" The nearest valid one is {nearest!r}." if nearest else ""
            logger.warning("Ignoring unknown option %r.%s", name, hint)
    return Options(**known)


def _read_discrete_option(name: str, value: Any, model: Any, is_relaxed: bool) -> Any:
    try:
        return read_option(name, value)
    except OptionError as error:
        if model is None or (not is_relaxed and _is_discrete(model)):
            raise
        logger.warning("%s The model has no integers, so it is ignored.", error)
        return None


def _is_discrete(model: Any) -> bool:
    require_kernels()
    # Not at the top: registering the solver must work without the kernels.
    from pyomo_surrogate.model.extract import extract

    return extract(model).lp.is_discrete


def read_warmstart(value: Any) -> Any:
    """True, False, None, or a table whose content is checked against the model."""
    # Whoever has a table has imported pandas, and nobody else should wait for that.
    if (pandas := sys.modules.get("pandas")) and isinstance(
        value, pandas.DataFrame | pandas.Series
    ):
        return value
    if value is not None and (getattr(value, "shape", ()) != () or value not in (True, False)):
        is_plain = isinstance(value, str | int | float)
        given = repr(value) if is_plain else f"a {type(value).__name__}"
        raise OptionError(
            f"'warmstart' must be True, False or None, not {given}. "
            "It also takes a report's `.basis`, or that table as pandas has read it from a file."
        )
    return None if value is None else bool(value)


def nearest_name(name: object, names: Collection[str], likeness: float = 0.0) -> str | None:
    if (own := own_name(name)) in names:
        return own
    return next(iter(difflib.get_close_matches(str(name).lower(), list(names), 1, likeness)), None)


def refuse_unknown_keywords(
    given: Iterable[str], known: Collection[str], function: str = "solve"
) -> None:
    for name in given:
        if name in Functions._fields and name not in known:
            raise OptionError(f"{function}() cannot honour {name!r}. Only solve() takes it.")
        if name not in known:
            raise OptionError(
                f"{function}() has no keyword {name!r}. "
                f"The nearest valid one is {nearest_name(name, known)!r}."
            )


def checking_keywords(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Make an unknown keyword an OptionError. `**keywords` stands for the solver's options."""
    known: list[str] = []
    for name, parameter in inspect.signature(function).parameters.items():
        if name != "self":
            known += OPTION_FIELDS if parameter.kind is parameter.VAR_KEYWORD else [name]

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        refuse_unknown_keywords(keywords, known, function.__name__)
        return function(*arguments, **keywords)

    return checked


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
