"""The solver's options, as the functions beside `solve` take them."""

from collections.abc import Mapping
from typing import Any

from pyomo_surrogate.core.options import Options
from pyomo_surrogate.plugin.options import as_dict, read_options

# Seconds for a search that may not end, unless told: about as long as anyone waits at a prompt.
PATIENCE = 60.0


def read_settings(options: Mapping[str, Any] | None, keywords: Mapping[str, Any]) -> Options:
    """A keyword wins over the same entry of `options`."""
    return read_options(as_dict(options or {}) | dict(keywords))
