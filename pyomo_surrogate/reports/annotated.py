"""A table that prints with a sentence above or below it."""

from html import escape
from typing import Any

import pandas as pd


class Annotated(pd.DataFrame):
    """A DataFrame in all but how it prints. What is derived from it, or pickled, is a plain one."""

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
        raise NotImplementedError
