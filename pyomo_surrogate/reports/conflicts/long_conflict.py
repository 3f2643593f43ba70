"""Show a long explanation with a line for each component."""

from html import escape
from typing import Any

import pandas as pd

from pyomo_surrogate.reports.display import plain, shortened
from pyomo_surrogate.reports.names.spelling import without_keys

# More rows than these no longer read as one argument.
MOST_ROWS = 20


class LongConflict(pd.DataFrame):
    """A DataFrame in all but how it prints. What is derived from it is a plain one."""

    def __reduce__(self) -> tuple[Any, ...]:
        return pd.DataFrame, (), self.__getstate__()

    def __repr__(self) -> str:
        if (grouped := self._by_component()) is None:
            return super().__repr__()
        return f"{self._caption()}\n{grouped.to_string(max_rows=pd.get_option('display.max_rows'))}"

    def _repr_html_(self) -> str | None:
        grouped = self._by_component()
        page = (pd.DataFrame(self) if grouped is None else grouped)._repr_html_()  # type: ignore[operator]
        return (
            page if grouped is None or page is None else f"<p>{escape(self._caption())}</p>{page}"
        )

    def _caption(self) -> str:
        return f"{len(self):,} rows, by component. .to_string() shows them all."

    def _by_component(self) -> pd.DataFrame | None:
        # The user may have changed the table in place.
        if len(self) <= MOST_ROWS or list(self) != ["kind", "side", "bound", "weight"]:
            return None
        names = [str(name) for name in self.index]
        rows = self.assign(component=list(map(without_keys, names)), member=names)
        grouped = rows.groupby(["component", "kind", "side"], sort=False).agg(
            rows=("member", "size"),
            bound=("bound", _span_of_bounds),
            names=("member", lambda each: _span(*map(shortened, each.iloc[[0, -1]]))),
        )
        return grouped.reset_index(["kind", "side"]) if len(grouped) < len(self) else None


def _span_of_bounds(bounds: pd.Series) -> str:
    return "" if bounds.isna().all() else _span(plain(bounds.min(), 6), plain(bounds.max(), 6))


def _span(first: str, last: str) -> str:
    return first if first == last else f"{first} ... {last}"
