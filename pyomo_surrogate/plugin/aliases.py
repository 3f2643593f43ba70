"""What other solvers call our options, and the values by which they ask for nothing."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pyomo_surrogate.core.errors import OptionError
from pyomo_surrogate.core.options import OPTION_FIELDS, read_option
from pyomo_surrogate.log import logger

# In lower case, with "_" for each separator.
_NAMES = {
    "rel_gap": (
        *("mip_rel_gap", "mipgap", "mip_gap", "mip_tolerances_mipgap", "epgap", "ratiogap"),
        *("ratio", "limits_gap", "miprelstop", "mio_tol_rel_gap", "optcr"),
    ),
    "abs_gap": (
        *("mip_abs_gap", "mipgapabs", "absmipgap", "mip_tolerances_absmipgap", "epagap"),
        *("allowablegap", "allow", "limits_absgap", "mipabsstop", "mio_tol_abs_gap", "optca"),
    ),
    "node_limit": (
        *("mip_max_nodes", "nodelimit", "mip_limits_nodes", "nodelim", "maxnodes", "maxnode"),
        *("limits_nodes", "limits_totalnodes", "mio_max_num_branches", "nodlim"),
    ),
    "time_limit": (
        *("timelimit", "tilim", "tmlim", "seconds", "sec", "limits_time", "maxtime"),
        *("optimizer_max_time", "mio_max_time", "reslim"),
    ),
    "threads": ("lp_threads", "parallel_maxnthreads", "num_threads"),
    "relax_integrality": ("solve_relaxation", "nomip", "noint", "relax", "alg_relax", "mio_mode"),
    # Other solvers have these very names, in another case or with other values.
    "presolve": (),
    "scaling": (),
    "method": (),
}
_OWN_NAMES = {alias: own for own, aliases in _NAMES.items() for alias in (own, *aliases)}
_MOSEK_PREFIX = r"^(msk_[di]par|[di]param)_"
# Flags of a command line, which Pyomo's scripts set by the value None or "".
_FLAGS = ("nomip", "noint")

# By name, the values that are the default of that name's solver, or its "no limit".
# A gap of 0 is not among them: it is also how a script asks for the exact optimum.
_UNSET: dict[str, tuple[Any, ...]] = {
    **dict.fromkeys(("mip_rel_gap", "mipgap", "mip_gap", "mip_tolerances_mipgap"), (1e-4,)),
    **dict.fromkeys(("epgap", "miprelstop", "mio_tol_rel_gap", "optcr"), (1e-4,)),
    **dict.fromkeys(("mip_abs_gap", "absmipgap", "mip_tolerances_absmipgap", "epagap"), (1e-6,)),
    **dict.fromkeys(("mipgapabs", "allowablegap", "allow"), (1e-10,)),
    **dict.fromkeys(("nodlim", "maxtime", "lp_threads", "num_threads"), (0,)),
    "parallel_maxnthreads": (8,),
    "threads": (-1,),
    "presolve": ("choose", -1),
    "scaling": ("automatic", 163),
    "method": (-1,),
    "mio_mode": (1, "msk_mio_mode_satisfied", "miomode.satisfied"),
}
# By name, the other values that we spell differently.
_MEANINGS: dict[str, dict[Any, Any]] = {
    "presolve": {2: True, "more": True},
    "mio_mode": dict.fromkeys((0, "msk_mio_mode_ignored", "miomode.ignored"), True),
    **{flag: {"": True, "none": True} for flag in _FLAGS},
}
# The least of the numbers that solvers write for "no limit": CBC's seconds, and about 2³¹.
_ENDLESS = {"time_limit": 1e8, "node_limit": 2e9, "threads": math.inf}


def own_name(name: object) -> str | None:
    """The option here that another solver's name stands for."""
    return _OWN_NAMES.get(_plain_name(name))


def is_flag(name: object) -> bool:
    """Whether the option is set by being there, even with the value None."""
    return _plain_name(name) in _FLAGS


def in_own_names(given: Mapping[str, Any]) -> dict[str, Any]:
    """Translate names and values. None stands for a default, and our name wins over an alias."""
    options: dict[str, Any] = {}
    aliases: dict[str, Any] = {}
    for name, value in given.items():
        if name in OPTION_FIELDS or (own := own_name(name)) is None:
            options[name] = own_value(name, value)
        elif value is not None or is_flag(name):
            aliases = with_entries(aliases, _read_alias(name, own, value))
    return with_entries(aliases, options)


def with_entries(options: Mapping[str, Any], others: Mapping[str, Any]) -> dict[str, Any]:
    """Join options that were given side by side. The others win, unless they ask for a default."""
    return {**others, **options} | {name: each for name, each in others.items() if each is not None}


def own_value(name: str, value: Any) -> Any:
    """Our value for the one that another solver takes under this name; None for its default."""
    if name not in _UNSET and name not in _MEANINGS:
        return value
    plain = _plain_value(value)
    return None if plain in _UNSET.get(name, ()) else _MEANINGS.get(name, {}).get(plain, value)


def read_own_option(name: str, value: Any) -> Any:
    """As `read_option`, but it also takes other solvers' values."""
    return read_option(name, own_value(name, value))


def _read_alias(name: str, own: str, value: Any) -> dict[str, Any]:
    """The entry under our name. A bad value gives none, and a warning."""
    alias, number = _plain_name(name), _plain_value(value)
    if own in _ENDLESS and isinstance(number, float):
        if alias == "maxtime":
            # To Xpress, the sign says whether to stop without a plan.
            value = number = abs(number)
        if number == -1 or number >= _ENDLESS[own]:
            return {own: None}
    if (value := own_value(alias, value)) is None:
        return {own: None}
    try:
        value = read_option(own, value)
    except OptionError as error:
        # To ignore this one could be to solve another problem than the one that is meant.
        if own == "relax_integrality":
            raise OptionError(f"Option {name!r} stands for {own!r}. {error}") from None
        logger.warning("Ignoring option %r, which stands for %r. %s", name, own, error)
        return {}
    return {own: None if value == OPTION_FIELDS[own].default else value}


def _plain_name(name: object) -> str:
    return re.sub(_MOSEK_PREFIX, "", re.sub(r"[ ./:-]", "_", str(name).lower()))


def _plain_value(value: Any) -> float | str:
    """A number as a float, also where it comes as text, and all else as text in lower case."""
    text = str(value).strip().lower()
    with suppress(ValueError):
        return float(text)
    return text
