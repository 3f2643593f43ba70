"""Show an explanation with the tolerance at which its conflict would pass."""

from html import escape

from pyomo_surrogate.plugin.load.messages import slight_conflict
from pyomo_surrogate.reports.conflicts.long_conflict import LongConflict


class SlightConflict(LongConflict):
    """It ends with a line on `attrs["tolerance"]`, for as long as it has that."""

    def __repr__(self) -> str:
        advice = self._advice()
        return super().__repr__() + (f"\n{advice}" if advice else "")

    def _repr_html_(self) -> str | None:
        page, advice = super()._repr_html_(), self._advice()
        return f"{page}<p>{escape(advice)}</p>" if page and advice else page

    def _advice(self) -> str:
        return slight_conflict(self.attrs["tolerance"]) if "tolerance" in self.attrs else ""
