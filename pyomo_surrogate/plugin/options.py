"""Read options as users give them."""

import difflib
import logging
from collections.abc import Iterable, Mapping
from typing import Any

from pyomo_surrogate.core.options import OPTION_FIELDS, Options

logger = logging.getLogger("pyomo.solvers.surrogate")


def read_options(given: Mapping[str, Any]) -> Options:
    """Warn of unknown names, which may be another solver's. A bad value raises OptionError."""
    for name in given:
        if name not in OPTION_FIELDS:
            nearest = nearest_name(name, OPTION_FIELDS)
            logger.warning(
                "Ignoring unknown option %r. The nearest valid one is %r.", name, nearest
            )
    return Options(**{name: value for name, value in given.items() if name in OPTION_FIELDS})


def nearest_name(name: object, names: Iterable[str]) -> str:
    return difflib.get_close_matches(str(name).lower(), list(names), n=1, cutoff=0)[0]
