"""Read one model again and again."""

from typing import Any
from weakref import WeakKeyDictionary

from pyomo_surrogate.model.extract import Extraction, Reading, extract
from pyomo_surrogate.model.survey import Survey

_ATTRIBUTE = "_surrogate_readings"


class Reader:
    """Gives what `extract` gives, but reads only the rows that can have changed since last time.

    An unchanged matrix is the same object as last time. A reader holds no part of a model: a rule
    or a callback among those may refer to the model, which could then never be freed. So the
    model holds the last reading, for as long as the reader lives.
    """

    def read(self, model: Any, found: Survey | None = None, *, relaxed: bool = False) -> Extraction:
        if (readings := vars(model).get(_ATTRIBUTE)) is None:
            readings = _Readings()
        last = readings.get(self) or Reading()
        extraction = extract(model, found, last, relaxed=relaxed)
        readings[self], vars(model)[_ATTRIBUTE] = last, readings
        return extraction


class _Readings(WeakKeyDictionary[Reader, Reading]):
    """A pickle or a clone of the model has None in their place."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def __deepcopy__(self, memo: Any) -> None:  # type: ignore[override]
        return None
