"""The chart that compares scenarios."""

from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.reports.charts.plots import GAIN, draw_bars, new_axes, with_plain_ticks
from pyomo_surrogate.reports.display import plain, shortened
from pyomo_surrogate.reports.names.spelling import as_key

# More scenarios than these are a sample, whose spread tells more than its labels.
MOST_BARS = 30
# Objectives often differ only in their later digits.
DIGITS = 6


def plot_objectives(summary: pd.DataFrame, sweep: pd.Series | None, objective: str, ax: Any) -> Any:
    has_names = len(summary) <= MOST_BARS and all(isinstance(each, str) for each in summary.index)
    if sweep is not None and not has_names:
        return _draw_sweep(summary, sweep, objective, ax)
    draw = _draw_each if len(summary) <= MOST_BARS else _draw_spread
    ax = draw(summary, ax)
    ax.set_xlabel(objective, parse_math=False)
    return ax


def _draw_sweep(summary: pd.DataFrame, sweep: pd.Series, objective: str, ax: Any) -> Any:
    """The curve has a gap where a scenario has no optimum."""
    ax = new_axes((7, 4)) if ax is None else ax
    order = np.argsort(sweep.to_numpy(), kind="stable")
    optima = summary["objective"].where(summary["status"] == "optimal").to_numpy()
    size = 4 if len(order) <= MOST_BARS else 1.5
    ax.plot(sweep.to_numpy()[order], optima[order], "o-", color=GAIN, markersize=size)
    ax.set_xlabel(shortened(str(sweep.name)), parse_math=False)
    ax.set_ylabel(objective, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    with_plain_ticks(ax.xaxis)
    with_plain_ticks(ax.yaxis)
    ax.set_title(_title(summary))
    return ax


def _draw_each(summary: pd.DataFrame, ax: Any) -> Any:
    names = [", ".join(map(str, as_key(label))) for label in summary.index]
    labels = list(map(_label, summary["status"], summary["objective"]))
    ax = draw_bars(ax, names, summary["objective"].fillna(0).tolist(), labels)
    ax.set_title("Objective by scenario")
    return ax


def _label(status: str, objective: float) -> str:
    if np.isnan(objective):
        return status
    return plain(objective, DIGITS) + ("" if status == "optimal" else f" ({status})")


def _draw_spread(summary: pd.DataFrame, ax: Any) -> Any:
    ax = new_axes((7, 4)) if ax is None else ax
    is_optimal = summary["status"] == "optimal"
    objectives = np.sort(summary["objective"][is_optimal].dropna())
    counts = np.arange(len(objectives) + 1)
    if len(objectives):
        ax.step(np.append(objectives[0], objectives), counts, where="post", color=GAIN)
    ax.set_ylim(0, len(summary) * 1.02)
    ax.set_ylabel("scenarios at or below this value")
    ax.spines[["top", "right"]].set_visible(False)
    ax.locator_params(axis="x", nbins=5)
    ax.locator_params(axis="y", integer=True)
    with_plain_ticks(ax.xaxis)
    ax.set_title(_title(summary))
    return ax


def _title(summary: pd.DataFrame) -> str:
    others = summary["status"][summary["status"] != "optimal"].value_counts()
    left_out = ", ".join(f"{count:,} {status}" for status, count in others.items())
    title = f"Objective over {len(summary):,} scenarios"
    return f"{title} (not drawn: {left_out})" if left_out else title
