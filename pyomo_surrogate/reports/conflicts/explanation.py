"""How an explanation prints if it is empty, long, or about a slight conflict."""

import pandas as pd

from pyomo_surrogate.plugin.load.messages import slight_conflict
from pyomo_surrogate.reports.annotated import Annotated
from pyomo_surrogate.reports.display import plain, shortened
from pyomo_surrogate.reports.names.spelling import without_keys

# More rows than these no longer read as one argument.
MOST_ROWS = 20


class Explanation(Annotated):
    def _parts(self) -> tuple[str, pd.DataFrame | None, str]:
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
