"""What other solvers call the gaps, the limits and the threads."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pyomo_surrogate.core.errors import OptionError
from pyomo_surrogate.core.options import OPTION_FIELDS, read_option
from pyomo_surrogate.plugin.log import logger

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
}
_OWN_NAMES = {alias: own for own, aliases in _NAMES.items() for alias in (own, *aliases)}
_MOSEK_PREFIX = r"^(msk_[di]par|[di]param)_"


def own_name(name: object) -> str | None:
    """The option here that another solver's name stands for."""
    return _OWN_NAMES.get(re.sub(_MOSEK_PREFIX, "", re.sub(r"[ ./-]", "_", str(name).lower())))


def in_own_names(given: Mapping[str, Any]) -> dict[str, Any]:
    """Our name wins over an alias. An alias with a bad value is left out, with a warning."""
    options = dict(given)
    for name, value in given.items():
        if name in OPTION_FIELDS or (own := own_name(name)) is None:
            continue
        del options[name]
        if given.get(own) is None and value is not None:
            try:
                options[own] = read_option(own, _own_value(name, own, value))
            except OptionError as error:
                logger.warning("Ignoring option %r, which stands for %r. %s", name, own, error)
    return options


def _own_value(name: str, own: str, value: Any) -> Any:
    with suppress(TypeError, ValueError, OverflowError):
        # To Xpress, the sign says whether to stop without a plan, and 0 is no limit.
        if name.lower() == "maxtime":
            return abs(float(value)) or None
        # The usual ways to say "no limit".
        if not own.endswith("gap") and float(value) in (-1, math.inf):
            return None
    return value
