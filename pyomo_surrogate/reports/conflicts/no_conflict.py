"""Show the empty explanation of a model that has an optimum."""

from typing import Any

import pandas as pd

_VERDICT = "The model has an optimum, so there is nothing to explain."


class NoConflict(pd.DataFrame):
    """What is made from it is a plain DataFrame."""

    def __reduce__(self) -> tuple[Any, ...]:
        return pd.DataFrame, (), self.__getstate__()

    def __repr__(self) -> str:
        return super().__repr__() if len(self) else _VERDICT

    def _repr_html_(self) -> str | None:
        return pd.DataFrame(self)._repr_html_() if len(self) else f"<p>{_VERDICT}</p>"  # type: ignore[operator]
