"""The history of a solve with `trace=True`: as a table, as a convergence plot and as a path."""

from collections.abc import Iterable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.errors import ModelError, SurrogateError
from pyomo_surrogate.core.outcome import SystemRow
from pyomo_surrogate.plugin.extract import Extraction
from pyomo_surrogate.plugin.record import SolveRecord
from pyomo_surrogate.reports.plots import new_axes
from pyomo_surrogate.reports.region import draw_region

COLUMNS: dict[str, Any] = {
    "step": "int64",
    "method": str,
    "distance": float,
    "primal_error": float,
    "dual_error": float,
    "gap": float,
    "rows": object,
}
# A logarithmic axis has no zero, so anything smaller is drawn here.
FLOOR = 1e-17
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
_NO_TRACE = "There is no trace to plot. Solve with options={'trace': True}, and pass the results."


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
        raise SurrogateError(_NO_TRACE)
    ax = new_axes((7, 4)) if ax is None else ax
    methods = "+".join(frame["method"].unique())
    for column in ("primal_error", "dual_error", "gap", "distance"):
        # No surrogate has been chosen at the start.
        shown = frame[frame["step"] > 0] if column == "distance" else frame
        ax.semilogy(
            shown["step"],
            shown[column].clip(lower=FLOOR),
            ":" if column == "distance" else "-",
            linewidth=1,
            marker="." if len(frame) < 50 else "",
            label=f"{methods}: {column.replace('_', ' ')}",
        )
    for step in frame["step"][frame["method"] != frame["method"].shift()].iloc[1:]:
        ax.axvline(step, color="grey", linewidth=0.8)
    ax.set(xlabel="step", ylabel="relative error, or distance to the surrogate")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def plot_paths(extraction: Extraction, records: Iterable[SolveRecord], ax: Any = None) -> Any:
    """Draw the feasible region of a two-variable model and each solve's path. Return the Axes.

    Paths from an earlier call on the same axes stay, and the view grows to hold them all.
    """
    names = [variable.name for variable in extraction.variables]
    if len(names) != 2:
        raise ModelError(
            f"A path can be drawn for a model of two variables, and this one has {len(names):,}. "
            "Use plot_convergence() instead."
        )
    paths = [(record.solution, _path(extraction, record)) for record in records]
    if not paths:
        raise SurrogateError(_NO_TRACE)
    ax = new_axes((6, 4.5)) if ax is None else ax
    for solution, path in paths:
        label = f"{solution.method}: {solution.steps:,} step{'' if solution.steps == 1 else 's'}"
        ax.plot(*path.T, ".-", linewidth=1, markersize=4, label=label, gid=PATH)
        if solution.y is not None:
            ax.plot(*path[-1], "*", color="black", markersize=11, zorder=3)
    points = np.vstack([line.get_xydata() for line in ax.lines if line.get_gid() == PATH])
    draw_region(ax, extraction.lp, [row.name for row in extraction.constraints], points)
    ax.set_xlabel(names[0], parse_math=False)
    ax.set_ylabel(names[1], parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _path(extraction: Extraction, record: SolveRecord) -> np.ndarray:
    solution = record.solution
    if not record.options.trace:
        raise SurrogateError(_NO_TRACE)
    if list(map(id, record.extraction.variables)) != list(map(id, extraction.variables)):
        raise ModelError("Paths drawn together must come from solves of the same model.")
    points: list[Any] = [entry.x for entry in solution.trace if entry.x is not None]
    if solution.x is not None:
        points.append(solution.x)
    path = np.array(points, float).reshape(-1, 2)
    return path[np.isfinite(path).all(axis=1)]


def _row_name(extraction: Extraction, row: SystemRow) -> str:
    if row.kind == "optimality":
        return "optimality"
    owners = extraction.constraints if row.owner == "row" else extraction.variables
    # The search for a conflict adds variables of its own.
    name = owners[row.index].name if row.index < len(owners) else "an auxiliary variable"
    return _ROW_NAMES[row.kind, row.owner].format(name)
