"""The history of a solve with `trace=True`: as a table, as a convergence plot and as a path."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.errors import SurrogateError
from pyomo_surrogate.core.outcome import Status, SystemRow
from pyomo_surrogate.core.runtime.journal import counted
from pyomo_surrogate.model.extract import Extraction
from pyomo_surrogate.plugin.load.record import SolveRecord
from pyomo_surrogate.reports.charts.plots import new_axes
from pyomo_surrogate.reports.charts.region import Region, draw_region, region_of

COLUMNS: dict[str, Any] = {
    "step": "int64",
    "method": str,
    "distance": float,
    "primal_error": float,
    "dual_error": float,
    "gap_error": float,
    "rows": object,
}
# A logarithmic axis has no zero, so anything smaller is drawn here.
FLOOR = 1e-17
# A projection sends one error to zero and the next brings it back, so lines would fill the plot.
MOST_JOINED = 50
# Marks the lines that are paths, for a later call on the same axes.
PATH = "surrogate path"

_ROW_NAMES = {
    ("primal", "row"): "{}",
    ("primal", "column"): "bound of {}",
    ("dual", "column"): "dual row of {}",
    ("primal sign", "column"): "sign of {}",
    ("dual sign", "row"): "sign of dual of {}",
    ("dual sign", "column"): "sign of dual of bound of {}",
}


def trace_frame(record: SolveRecord | None) -> pd.DataFrame:
    """One row for each recorded step; none without a trace. `rows` holds tuples of names."""
    lines = []
    if record is not None:
        name = cache(partial(_row_name, record.extraction))
        for entry in record.solution.trace:
            errors, rows = entry.errors, tuple(map(name, entry.rows))
            measures = entry.distance, errors.primal, errors.dual, errors.gap
            lines.append((entry.step, entry.method, *measures, rows))
    return pd.DataFrame(lines, columns=list(COLUMNS)).astype(COLUMNS)


def plot_convergence(frame: pd.DataFrame, ax: Any = None) -> Any:
    """Draw the three errors and the distance to the surrogate by step. Return the Axes."""
    if frame.empty:
        raise SurrogateError(
            "There is no trace to plot. Solve with options={'trace': True}, and pass the results."
        )
    ax = new_axes((7, 4)) if ax is None else ax
    methods = "+".join(frame["method"].unique())
    for column in ("primal_error", "dual_error", "gap_error", "distance"):
        # No surrogate has been chosen at the start.
        shown = frame[frame["step"] > 0] if column == "distance" else frame
        ax.semilogy(
            shown["step"],
            shown[column].clip(lower=FLOOR),
            ".-" if len(frame) <= MOST_JOINED else ".",
            linewidth=1,
            markersize=6 if len(frame) <= MOST_JOINED else 2.5,
            label=f"{methods}: {column.replace('_', ' ')}",
        )
    for step in frame["step"][frame["method"] != frame["method"].shift()].iloc[1:]:
        ax.axvline(step, color="grey", linewidth=0.8)
    ax.set(xlabel="step", ylabel="relative error, or distance to the surrogate")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=2)
    return ax


@dataclass(frozen=True, eq=False)
class TracedPath:
    """A traced solve of two variables. It keeps names, which components lose with their model."""

    region: Region
    variables: list[str]
    constraints: list[str]
    points: FloatArray
    label: str
    arrived: bool


def traced_path(record: SolveRecord | None) -> TracedPath | None:
    if record is None or not record.options.trace or record.extraction.lp.columns != 2:
        return None
    if record.extraction.lp.curves:
        return None
    extraction, solution = record.extraction, record.solution
    stops = [x for x in (*(entry.x for entry in solution.trace), solution.x) if x is not None]
    points = np.array(stops, float).reshape(-1, 2)
    return TracedPath(
        region_of(extraction.lp),
        [variable.name for variable in extraction.variables],
        [constraint.name for constraint in extraction.constraints],
        points[np.isfinite(points).all(axis=1)],
        f"{solution.method}: {counted(solution.steps, 'step')}",
        solution.status is Status.OPTIMAL,
    )


def plot_path(path: TracedPath | None, ax: Any = None) -> Any:
    """Draw the feasible region and the path of a solve. Return the Axes.

    Paths from an earlier call on the same axes stay, and the view grows to hold them all.
    """
    if path is None:
        raise SurrogateError(
            "plot_path() needs the results of a solve with options={'trace': True}, "
            "on a model of two variables."
        )
    ax = new_axes((6, 4.5)) if ax is None else ax
    ax.plot(*path.points.T, ".-", linewidth=1, markersize=4, label=path.label, gid=PATH)
    if path.arrived:
        ax.plot(*path.points[-1], "*", color="black", markersize=9, zorder=3)
    points = np.vstack([line.get_xydata() for line in ax.lines if line.get_gid() == PATH])
    draw_region(ax, path.region, path.constraints, points)
    ax.set_xlabel(path.variables[0], parse_math=False)
    ax.set_ylabel(path.variables[1], parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _row_name(extraction: Extraction, row: SystemRow) -> str:
    if row.kind == "optimality":
        return "optimality"
    owners = extraction.constraints if row.owner == "row" else extraction.variables
    # The search for a conflict adds variables of its own.
    name = owners[row.index].name if row.index < len(owners) else "an auxiliary variable"
    return _ROW_NAMES[row.kind, row.owner].format(name)
