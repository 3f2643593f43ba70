"""The best plan and the bound in the course of a search, and their chart."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.errors import SurrogateError
from pyomo_surrogate.plugin.load.record import SolveRecord
from pyomo_surrogate.reports.charts.plots import GAIN, LOSS, new_axes, with_plain_ticks

# A linear axis serves while all values are within this many of the last gaps.
FLATTENING = 10
# The least share of the objective that a stretched axis resolves.
FINEST_GAP = 1e-4
TICKS = 7


def milestone_frame(record: SolveRecord | None) -> pd.DataFrame | None:
    """The plan and the bound by seconds, NaN until there is one. None for an LP."""
    if record is None or not record.extraction.lp.is_discrete:
        return None
    solution = record.solution
    milestones = [*solution.milestones]
    # The lines go on to the end, which shows how long nothing improved.
    if milestones:
        milestones.append(replace(milestones[-1], seconds=solution.seconds))
    values = np.array([(each.incumbent, each.bound) for each in milestones], float).reshape(-1, 2)
    values = np.where(np.isfinite(values), record.extraction.sign * values, np.nan)
    return pd.DataFrame(values, [each.seconds for each in milestones], ["plan", "bound"])


def plot_milestones(frame: pd.DataFrame, ax: Any) -> Any:
    if frame.isna().all(axis=None):
        raise SurrogateError("There is nothing to plot: the solve found neither plan nor bound.")
    ax = new_axes((7, 4)) if ax is None else ax
    plan, bound = frame["plan"], frame["bound"]
    is_new = (plan.notna() & (plan != plan.shift())).tolist()
    steps = {"drawstyle": "steps-post", "linewidth": 1.5}
    ax.plot(plan, "o-", color=GAIN, markevery=is_new, markersize=4, label="best plan", **steps)
    ax.plot(bound, ".-", color=LOSS, markevery=[-1], label="bound", **steps)
    ax.fill_between(frame.index, plan, bound, step="post", color=GAIN, alpha=0.1, linewidth=0)
    ax.set(xlabel="seconds", ylabel="objective")
    ax.set_xlim(0, 1.03 * ax.dataLim.xmax, auto=True)
    _stretch_last_gap(frame, ax)
    with_plain_ticks(ax.yaxis)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _stretch_last_gap(frame: pd.DataFrame, ax: Any) -> None:
    """Where early values would flatten the end, make the axis logarithmic in their distance."""
    values = frame.to_numpy()[frame.notna().to_numpy()]
    centre = float(frame.ffill().iloc[-1].dropna().iloc[0])
    distances = np.abs(values - centre)
    last_gaps = (frame["plan"] - frame["bound"]).abs().loc[lambda gaps: gaps > 0].tail(1)
    unit = max(last_gaps.max() if len(last_gaps) else np.inf, FINEST_GAP * abs(centre))
    if distances.max() <= FLATTENING * unit:
        return

    def stretched(y: FloatArray) -> FloatArray:
        return np.arcsinh((y - centre) / unit)

    ax.set_yscale("function", functions=(stretched, lambda z: centre + unit * np.sinh(z)))
    offsets = unit * np.sinh(np.linspace(stretched(values).min(), stretched(values).max(), TICKS))
    # Each tick is rounded to a tenth or so of its distance from the centre.
    steps = 10 ** np.floor(np.log10(np.maximum(np.abs(offsets), unit) / 2))
    ax.set_yticks(np.round((centre + offsets) / steps) * steps)
    ax.set_ylabel("objective, stretched around the best plan")
