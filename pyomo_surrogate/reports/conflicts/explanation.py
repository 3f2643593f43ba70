"""How an explanation prints if it is empty, long, or about a slight conflict."""

from html import escape
from typing import Any

import pandas as pd

from pyomo_surrogate.plugin.load.messages import slight_conflict
from pyomo_surrogate.reports.display import plain, shortened
from pyomo_surrogate.reports.names.spelling import without_keys

# More rows than these no longer read as one argument.
MOST_ROWS = 20


class Explanation(pd.DataFrame):
    """A DataFrame in all but how it prints. What is derived from it is a plain one."""

    def __reduce__(self) -> tuple[Any, ...]:
        return pd.DataFrame, (), self.__getstate__()

    def __repr__(self) -> str:
        before, table, after = self._parts()
        if table is not None and before:
            shown = table.to_string(max_rows=pd.get_option("display.max_rows"))
        else:
            shown = "" if table is None else repr(table)
        return "\n".join(filter(None, (before, shown, after)))

    def _repr_html_(self) -> str | None:
        before, table, after = self._parts()
        page = "" if table is None else table._repr_html_()  # type: ignore[operator]
        before, after = (text and f"<p>{escape(text)}</p>" for text in (before, after))
        return None if page is None else before + page + after

    def _parts(self) -> tuple[str, pd.DataFrame | None, str]:
        """A caption, the table to show, and a last line."""
        if self.attrs.get("status") == "optimal" and not len(self):
            return "The model has an optimum, so there is nothing to explain.", None, ""
        advice = slight_conflict(self.attrs["tolerance"]) if "tolerance" in self.attrs else ""
        if (grouped := self._by_component()) is None:
            return "", pd.DataFrame(self), advice
        return f"{len(self):,} rows, by component. .to_string() shows them all.", grouped, advice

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
