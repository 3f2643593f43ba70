"""Read the cells of a table as numbers, also where they come as text."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.model.expressions.nodes import as_float
from pyomo_surrogate.scenarios.reading.misreads import is_error_cell

# For each decimal mark, a number whose thousands may be grouped by the other mark or by a space.
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?P<by>[{other} '’])\d{{3}}(?:(?P=by)\d{{3}})*|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)


class Notation:
    """Whether a table writes decimal points or decimal commas, as far as its texts show."""

    def __init__(self, columns: Iterable[np.ndarray]) -> None:
        texts = {
            cell
            for cells in columns
            if cells.dtype == object
            for cell in cells
            if isinstance(cell, str)
        }
        self._readings = {text: _readings(text) for text in texts}
        marks = {mark for found in self._readings.values() if len(found) == 1 for mark in found}
        self._mark = marks.pop() if len(marks) == 1 else None

    def numbers(self, cells: np.ndarray) -> FloatArray:
        """NaN for a cell that is blank, is no number, or could be two."""
        if cells.dtype == object:
            return np.array([self._number(cell) for cell in cells], float)
        numbers = cells.astype(float)
        if self._mark == "," and cells.dtype.kind == "f":
            # In this table 1.200 is twelve hundred, and pandas has made it 1.2.
            sizes = np.abs(numbers)
            numbers[(sizes >= 1) & (sizes < 1000) & (sizes.round(3) == sizes)] = np.nan
        return numbers

    def fault(self, cell: Any) -> str:
        """What to do about a cell that is not blank, and that `numbers` made NaN."""
        if isinstance(cell, float):
            return (
                "Other cells have decimal commas, so pandas may have misread this one. "
                "Read the file with decimal=',' and thousands='.'."
            )
        if isinstance(cell, str) and (found := self._readings[cell]):
            return (
                f"It could mean {found['.']:g} or {found[',']:g}. "
                "Read the file with decimal= and thousands=, or give it as a number."
            )
        if is_error_cell(cell):
            return "That is a spreadsheet's error. Mend the formula or widen the column there."
        return "Give it a plain number."

    def _number(self, cell: Any) -> float:
        if not isinstance(cell, str):
            return as_float(cell)
        found = self._readings[cell]
        if len(values := set(found.values())) == 1:
            return values.pop()
        return found.get(self._mark or "", math.nan)


def is_number(cell: Any) -> bool:
    """With either decimal mark."""
    return bool(_readings(cell)) if isinstance(cell, str) else not math.isnan(as_float(cell))


def _readings(text: str) -> dict[str, float]:
    """The number that the text is with each decimal mark, if it is one."""
    text = " ".join(text.split()).replace("−", "-")
    if _INFINITY.fullmatch(text):
        return dict.fromkeys(_FORMS, float(text))
    return {
        mark: float((text.replace(match["by"], "") if match["by"] else text).replace(mark, "."))
        for mark, form in _FORMS.items()
        if (match := form.fullmatch(text))
    }
