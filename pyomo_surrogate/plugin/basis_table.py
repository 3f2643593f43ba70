"""Start from a table like `report.basis`, matched by name."""

from typing import Any
from unicodedata import normalize

import numpy as np

from pyomo_surrogate.core.errors import OptionError
from pyomo_surrogate.core.outcome import Position, Positions
from pyomo_surrogate.core.stored_basis import UNKNOWN
from pyomo_surrogate.model.extract import Extraction
from pyomo_surrogate.model.naming import names_of
from pyomo_surrogate.model.pause import PausedCollector

_ABSENT = -2
_POSITIONS = {position.name.lower(): int(position) for position in Position} | {"unused": UNKNOWN}
_NO_BASIS = "The table in 'warmstart' is no basis like `report.basis`"


def basis_from_table(table: Any, extraction: Extraction) -> Positions:
    """UNKNOWN for what is new. `table` is a DataFrame or a Series, perhaps from a spreadsheet."""
    if extraction.lp.quadratic or extraction.lp.curves:
        raise OptionError(
            "A basis in 'warmstart' cannot serve a quadratic model, whose optimum need not be "
            "a corner. Pass warmstart=True to start from the variables' values."
        )
    with PausedCollector():
        stored = _read(table)
        names = names_of(extraction.variables + extraction.constraints)
        basis = np.array([stored.pop(name, _ABSENT) for name in names], np.int8)
        if stored and (new := np.flatnonzero(basis == _ABSENT).tolist()):
            others = {_plain(name): held for name, held in stored.items()}
            basis[new] = [others.get(_plain(names[k]), _ABSENT) for k in new]
    if names and (basis == _ABSENT).all():
        raise OptionError(
            "No name in the table in 'warmstart' is a variable or an active constraint of the "
            f"model. The table has {next(iter(stored))!r}, and the model {names[0]!r}."
        )
    return np.maximum(basis, np.int8(UNKNOWN))


def _read(table: Any) -> dict[str, int]:
    frame = table.to_frame("status") if table.ndim == 1 else table
    if str(frame.index.name).strip().lower() == "status":
        frame = frame.reset_index(allow_duplicates=True)
    headings = [_plain(str(each)).lower() for each in frame.columns]
    if "status" not in headings:
        raise OptionError(
            f"{_NO_BASIS}: it has no column 'status', but {list(frame.columns[:5])}. "
            "If it comes from a file, check sep=, skiprows=, encoding= or sheet_name=."
        )
    statuses = frame.iloc[:, headings.index("status")]
    if "name" in headings:
        names = frame.iloc[:, headings.index("name")]
    elif any(isinstance(label, str) for label in frame.index) or frame.empty:
        names = frame.index
    elif headings[0] in ("", "index", "unnamed: 0"):
        names = frame.iloc[:, 0]
    else:
        raise OptionError(
            f"{_NO_BASIS}: neither its index nor a column 'name' holds the names. "
            "Write it with its index, and read it with index_col=0."
        )
    # A blank has the code −1.
    codes, words = statuses.map(str, na_action="ignore").factorize()
    positions = np.full(len(words) + 1, _ABSENT)
    for code, status in enumerate(words):
        if word := str(status).strip().lower():
            if word not in _POSITIONS:
                raise OptionError(
                    f"{_NO_BASIS}: {names.tolist()[(codes == code).argmax()]!r} has the status "
                    f"{status!r}, which is none of {', '.join(_POSITIONS)}."
                )
            positions[code] = _POSITIONS[word]
    is_given = positions[codes] != _ABSENT
    labels = map(str, names[is_given].tolist())
    stored = dict(zip(labels, positions[codes][is_given].tolist(), strict=True))
    if not stored:
        raise OptionError(
            f"{_NO_BASIS}: it has no statuses. A report has them only after a solve that ended on "
            "a corner, which solution='vertex' insists on."
        )
    return stored


def _plain(text: str) -> str:
    """Without what a spreadsheet or another system may add or change."""
    return normalize("NFC", " ".join(text.split())).lstrip("\ufeff")
