"""Where a solve starts: at the same model's last optimum or plan, or at its own values."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.continuous.memory import Memory
from pyomo_surrogate.core.outcome import Position, Positions, Solution
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.model.expressions import loops
from pyomo_surrogate.model.expressions.nodes import as_float
from pyomo_surrogate.model.extract import NO_BOUND, Extraction
from pyomo_surrogate.model.reader import Reader

# For each nonzero. It limits the pivots from a table where no solve has measured the alternative.
TYPICAL_PROJECTION_WORK = 4000.0


@dataclass(eq=False)
class History:
    """What earlier solves of one model left behind. It holds arrays, and no part of the model.

    Components are known by their addresses. A new one may inherit the address of a deleted one,
    which gives it a poor starting value and does no other harm.
    """

    method: str
    reader: Reader = field(default_factory=Reader)
    memory: Memory = field(default_factory=Memory)
    _last: tuple[np.ndarray, np.ndarray, Point, Positions | None] | None = None

    def note(self, extraction: Extraction, solution: Solution) -> None:
        y = solution.y
        if y is None and extraction.lp.is_discrete:
            y = np.zeros(extraction.lp.rows)
        if solution.x is not None and y is not None:
            columns, rows = map(loops.addresses, (extraction.variables, extraction.constraints))
            self._last = columns, rows, Point(solution.x, y), solution.basis

    def chosen_start(
        self, model: Any, extraction: Extraction, warmstart: Any, stored: Positions | None
    ) -> tuple[Point | None, Positions | None]:
        """What `warmstart` asks for. `stored` is the basis in it, if it is a table."""
        lp = extraction.lp
        if stored is not None and not lp.is_discrete:
            if not self.memory.projection_work:
                self.memory.projection_work = TYPICAL_PROJECTION_WORK * lp.matrix.nonzeros
            return None, stored
        if warmstart is False:
            return None, None
        if warmstart is True and (lp.is_discrete or not self._holds_values_of(extraction)):
            return model_start(model, extraction), None
        return self.start(extraction)

    def _holds_values_of(self, extraction: Extraction) -> bool:
        """Whether the variables of the last corner still have its values, unless now fixed."""
        if self._last is None or self._last[3] is None:
            return False
        columns = _places(self._last[0], loops.addresses(extraction.variables))
        last = _matched(self._last[2].x, columns)
        counts = ~np.isnan(last)
        counts[extraction.fixed] = False
        values = loops.read_values(extraction.variables)
        return bool(counts.any()) and np.array_equal(values[counts], last[counts])

    def start(self, extraction: Extraction) -> tuple[Point | None, Positions | None]:
        """The last optimum and its basis. A new row is slack there, and a new column idle."""
        if self._last is None:
            return None, None
        old_columns, old_rows, point, basis = self._last
        columns = _places(old_columns, loops.addresses(extraction.variables))
        rows = _places(old_rows, loops.addresses(extraction.constraints))
        if columns is None and rows is None:
            return point, basis
        start = _start_at(_matched(point.x, columns), _matched(point.y, rows), extraction)
        if basis is None or start is None:
            return start, None
        n = len(old_columns)
        parts = (
            _matched(basis[:n], columns, Position.BETWEEN),
            _matched(basis[n:], rows, Position.BASIC),
        )
        return start, np.concatenate(parts)


def model_start(model: Any, extraction: Extraction) -> Point | None:
    """The variables' values, and the duals in the model's `dual` suffix of any direction."""
    duals = getattr(model, "dual", None)
    y = np.full(len(extraction.constraints), np.nan)
    if hasattr(duals, "import_enabled") and duals:
        y[:] = [as_float(duals.get(constraint)) for constraint in extraction.constraints]
    return _start_at(loops.read_values(extraction.variables), extraction.sign * y, extraction)


def current_values(variables: list[Any]) -> FloatArray:
    return _or_zero(loops.read_values(variables))


def _start_at(x: FloatArray, y: FloatArray, extraction: Extraction) -> Point | None:
    """NaN stands for an unknown value. With none known, a cold start is better than zeros."""
    if np.isnan(x).sum() >= len(x) - len(extraction.fixed) and np.isnan(y).all():
        return None
    # The search among whole numbers fills the gaps in a plan by itself.
    unknown = np.nan if extraction.lp.is_discrete else 0.0
    return Point(np.where(np.abs(x) < NO_BOUND, x, unknown), _or_zero(y))


def _or_zero(values: FloatArray) -> FloatArray:
    return np.where(np.abs(values) < NO_BOUND, values, 0.0)


def _places(old: np.ndarray, new: np.ndarray) -> IndexArray | None:
    """Where each new address stood among the old, or −1; None if nothing has moved."""
    if len(old) <= len(new) and np.array_equal(old, new[: len(old)]):
        return (
            None
            if len(old) == len(new)
            else np.append(np.arange(len(old)), [-1] * (len(new) - len(old)))
        )
    _, from_old, to_new = np.intersect1d(old, new, assume_unique=True, return_indices=True)
    places = np.full(len(new), -1)
    places[to_new] = from_old
    return places


def _matched(values: np.ndarray, places: IndexArray | None, missing: float = np.nan) -> np.ndarray:
    return values if places is None else np.append(values, values.dtype.type(missing))[places]
